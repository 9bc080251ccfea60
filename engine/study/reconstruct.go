package study

import (
	"cmp"
	"context"
	"errors"
	"path/filepath"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/measured"
	"github.com/oedbench/oedbench/engine/internal/report"
	"github.com/oedbench/oedbench/internal/output/imagefile"
	"github.com/oedbench/oedbench/internal/output/outfile"
)

// Measurement describes measured data, and the image to make of them. Its fields are named as those of Settings are.
type Measurement struct {
	Angles    string   `flag:"angles" topic:"sinogram" arg:"LIST" help:"the sinogram's angles in degrees (default the folder's or the design's)"`
	Weights   string   `flag:"weights" topic:"sinogram" arg:"LIST" help:"its views' weights (default all 1, or the design's)"`
	Tilts     string   `flag:"tilts" topic:"sinogram" arg:"LIST" help:"with --volume, its views' tilts in degrees (default all 0, or the design's)"`
	Vectors   string   `flag:"vectors" topic:"sinogram" is:"frames" arg:"FILE" help:"twelve numbers for each view, as in ASTRA's cone_vec, in the place of the angles and the scanner: for a helix or a robot"`
	Design    string   `flag:"design" topic:"sinogram" arg:"FILE" help:"take the geometry, the size, α, λ, the prior and the views from this saved design"`
	Views     int      `flag:"views" topic:"sinogram" is:"positive" help:"use only this many of the views, at equal steps"`
	Use       string   `flag:"use" topic:"sinogram" arg:"LIST" help:"use only the views nearest to these angles"`
	Bin       int      `flag:"bin" topic:"sinogram" is:"positive" help:"average this many detector cells (default as many as see a pixel; 1 if --size and --angles are given, and neither --cells nor a scanner's file)"`
	Flat      string   `flag:"flat" topic:"counts" is:"frames" arg:"X|FILE" help:"the counts without the object, one frame or several, or auto for the air in each view; the sinogram then holds counts too"`
	Dark      string   `flag:"dark" topic:"counts" is:"frames" arg:"X|FILE" help:"the counts without the beam (default 0)"`
	Air       float64  `flag:"air" topic:"counts" auto:"AutoAir" help:"the line integral that air reads, which is taken off all, or auto (default 0, or auto with --tv auto)"`
	Hardening float64  `flag:"hardening" topic:"counts" arg:"C" help:"correct beam hardening: each line integral y becomes y + C·y²"`
	Calibrate string   `flag:"calibrate" topic:"counts" is:"frames" arg:"IMAGE" help:"fit C and the material's attenuation to this outline of the object, which covers the image's field"`
	AxisCell  *float64 `flag:"axis-cell" topic:"scanner" auto:"AutoAxis" help:"the cell, counted from 0, that the axis casts its shadow on, or auto (default the middle)"`
	Align     bool     `flag:"align" topic:"scanner" help:"fit the axis, the detector's roll and the sense of rotation to the data"`
	Method    string   `flag:"method" topic:"reconstruction" help:"iterative, or fdk for filtered back projection (default iterative; fdk from 90 views on, if --size or --angles is left out and no weight or bound is given)"`
	Size      string   `flag:"size" topic:"reconstruction" arg:"N|HxW|DxHxW" help:"the image's size in pixels; with --volume, N is a cube (default what the detector sees, with up to 256 pixels across)"`
	Bounds    string   `flag:"bounds" topic:"reconstruction" arg:"LO:HI" help:"keep the values within these, in the image's own units; either may be left out"`
	Out       string   `flag:"out" topic:"reconstruction" arg:"PATH" help:"the .npy, .tif, .nii or .png file to write, or a folder for the image and a page"`

	// AutoAxis and AutoAir find the axis and the level of air from the data.
	AutoAxis, AutoAir bool
	// Arrays take the place of the files "flat", "dark", "vectors" and "calibrate".
	Arrays map[string]*Array
	// Progress, if not nil, is told how much is done. It is called from any goroutine, but from one at a time, and its Risk is zero.
	Progress func(engine.Progress)
}

// Reconstruction is an image from measured data, or a stack of them. It is in the sinogram's unit per unit of length.
type Reconstruction struct {
	Image       *mat.Dense `json:"-"`     // a stack's images are on top of each other
	Shape       []int      `json:"shape"` // height × width, or for a stack of sinograms or a volume, slices × height × width
	Out         string     `json:"out"`
	Height      int        `json:"height"`
	Width       int        `json:"width"`
	PixelSize   float64    `json:"pixel_size"`
	Angles      []float64  `json:"angles"` // of the views that were used
	Tilts       []float64  `json:"tilts,omitempty"`
	Rays        int        `json:"rays"`
	Alpha       float64    `json:"alpha"`
	TV          float64    `json:"tv,omitempty"` // λ, in the image's units
	TVSmoothing float64    `json:"tv_smoothing,omitempty"`
	AxisCell    float64    `json:"axis_cell"` // before binning
	Roll        float64    `json:"roll"`
	Reverse     bool       `json:"reverse"`
	Alignment   *Alignment `json:"alignment,omitempty"` // nil unless those three were fitted
	Method      string     `json:"method"`
	Air         float64    `json:"air,omitempty"`
	Hardening   float64    `json:"hardening,omitempty"`
	Attenuation float64    `json:"attenuation,omitempty"` // of the material, if it was calibrated
	DeadCells   int        `json:"dead_cells"`
	Min         float64    `json:"min"`
	Max         float64    `json:"max"`
	Misfit      float64    `json:"misfit"` // the norm of what the image's views miss of the data, over that of the data
	Backend     string     `json:"backend"`

	name      string // of the data
	residuals measured.Residuals
	notices   []string
}

// Alignment says how sure a fitted geometry is. The errors are about two standard deviations, as the views disagree.
type Alignment struct {
	AxisError   float64 `json:"axis_cell_error"`
	RollError   float64 `json:"roll_error"` // zero if there are too few rows to fit it
	SenseIsSure bool    `json:"reverse_is_sure"`
}

// Reconstruct reconstructs a sinogram or a stack of them, with the solver that designs are made for, or by filtered back projection.
// With Settings.Volume it makes one volume of views × rows × cells, or of a folder with a picture for each view.
// The data hold line integrals, or counts if the measurement has a flat field. A folder with a scanner's file needs no setting.
//
// Of the settings it uses the constraint, the prior and its mean, α, the total variation, the attenuation, the barrier, the Scanner
// and the resources. There PixelSize is that of the image. AutoAlpha and AutoTV choose from the data.
func Reconstruct(ctx context.Context, input Input, settings Settings, m Measurement) (*Reconstruction, error) {
	r := &Reconstruction{Out: m.Out}
	if err := checkScanOut(m.Out, input); err != nil {
		return nil, err
	}
	j, err := openScan(ctx, input, keepingNotices(settings, &r.notices), m, false)
	if err != nil {
		return nil, err
	}
	made, err := j.reconstruct(j.scan.Track(ctx, m.Progress))
	if err != nil {
		return nil, err
	}
	r.record(j, made)
	if m.Out != "" {
		if err := r.Save(ctx, m.Out); err != nil {
			return nil, err
		}
	}
	return r, nil
}

func (r *Reconstruction) record(j *inversion, made measured.Image) {
	scan, e := j.scan, j.method.Engine
	g, values := scan.Model.Geometry(), made.Values
	r.Image, r.Shape, r.Height, r.Width = mat.NewDense(len(values)/g.Width, g.Width, values), []int{g.Height, g.Width}, g.Height, g.Width
	if made.Stacked {
		r.Shape = []int{len(values) / (g.Height * g.Width), g.Height, g.Width}
	}
	r.PixelSize, r.Angles, r.Tilts, r.Rays, r.Method = g.PixelSize, made.Views.Angles, made.Views.Tilts, g.Rays, scan.Method
	if scan.Method != measured.FDK {
		r.Alpha, r.TV, r.TVSmoothing = e.Alpha, e.TV, e.TVSmoothing
	}
	if r.AxisCell, r.Roll, r.Reverse = scan.Found(); scan.Align {
		r.Alignment = new(Alignment(scan.Alignment))
	}
	r.Air, r.Hardening, r.Attenuation, r.DeadCells = scan.Air, scan.Hardening, scan.Material, scan.DeadCells()
	r.Min, r.Max, r.Misfit, r.Backend = floats.Min(values), floats.Max(values), made.Misfit, j.method.Backend
	r.name, r.residuals = filepath.Base(cmp.Or(scan.Data.Text, "an array")), made.Residuals
}

// Invert reconstructs one image with the study's model and settings, and an outcome's α and λ. The data have a row for
// each of its views, without the weight. They are line integrals in pixels, and in the window's units.
func (s *Study) Invert(ctx context.Context, o engine.Outcome, data *mat.Dense) ([]float64, error) {
	if s.Settings.Prior == "sample" {
		return nil, errNoSample
	}
	set := s.method.Engine
	set.Alpha, set.TV = o.Alpha, o.TV
	return engine.Invert(ctx, s.Model, o.Design, data, set)
}

// Save writes the image as .npy, TIFF, NIfTI or PNG, by the name's ending. PNG has its least value black, and its greatest white.
// A name without an ending is a folder. It gets image.nii, reconstruction.json, and report.html with three cuts and the residuals.
func (r *Reconstruction) Save(_ context.Context, out string) error {
	images := imagefile.Images{Shape: r.Shape, Values: r.Image.RawMatrix().Data, Voxel: r.PixelSize}
	if !outfile.IsFolder(out) {
		return images.Save(out)
	}
	return errors.Join(
		images.Save(filepath.Join(out, "image.nii")),
		outfile.Save(filepath.Join(out, "reconstruction.json"), outfile.JSON(r)),
		outfile.Save(filepath.Join(out, "report.html"), r.report().Sheet(r.name, images.Values, r.residuals, r.notices).Write),
	)
}

// checkScanOut is checkImageOut for an --out that may be a folder.
func checkScanOut(out string, input Input) error {
	if path, _ := input.(Path); out != "" && outfile.IsFolder(out) && !outfile.Same(string(path), out) {
		return outfile.Check(filepath.Join(out, "report.html"))
	}
	return checkImageOut(out, input, "sinogram")
}

// checkImageOut tells before the work whether an --out, if there is one, can be written without harm to the input.
func checkImageOut(out string, input Input, what string) error {
	if out == "" {
		return nil
	}
	if path, ok := input.(Path); ok && outfile.Same(string(path), out) {
		return invalid("--out %s would replace the %s", out, what)
	}
	return imagefile.Check(out)
}

// String returns what the command prints.
func (r *Reconstruction) String() string { return r.report().String() }

func (r *Reconstruction) report() report.Reconstruction {
	return report.Reconstruction{
		Shape: r.Shape, Out: r.Out, Views: len(r.Angles), Rays: r.Rays, PixelSize: r.PixelSize, IsFiltered: r.Method == measured.FDK,
		Alpha: r.Alpha, TV: r.TV, TVSmoothing: r.TVSmoothing, Min: r.Min, Max: r.Max, Misfit: r.Misfit,
	}
}
