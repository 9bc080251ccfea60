// Package measured turns a scanner's data into line integrals with their geometry, and reconstructs them.
//
// A Scan goes through these steps: Open, Choose, FitGeometry, BuildModel and Calibrate. Then either Filter, or Load, Constrain, Regularise and Reconstruct.
package measured

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/arrays"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/geometry"
	"github.com/oedbench/oedbench/engine/internal/project"
	"github.com/oedbench/oedbench/engine/internal/scanner"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/format/scannerfile"
	"github.com/oedbench/oedbench/internal/grid"
	"github.com/oedbench/oedbench/internal/input/scanfolder"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/system/progress"
)

// Options describe the data, and the image to make of them. Most are the fields of study.Measurement with the same names.
type Options struct {
	arrays.Reader
	Data, Flat, Dark, Outline, Vectors arrays.Input
	// These are the texts of lists.
	Angles, Weights, Tilts, Use string

	// File is what the scanner's file at FilePath says, if there is one.
	File     scannerfile.Scanner
	FilePath string
	// Automatic says that the user has left the size or the angles open. The other defaults then follow from the data too.
	Automatic bool
	// Compares says that the views are compared with a known part, and not reconstructed. A design then does not choose among them.
	Compares bool

	Volume            bool
	Size, Method, Out string
	HasTV             bool
	Workers           int
	Kernels           *kernel.Set

	Scanner                  scanner.Settings
	Views, Bin               int
	AxisCell                 *float64
	Air, Hardening           float64
	AutoAxis, AutoAir, Align bool
	Bounds                   string
	SmoothPrior              bool // the prior is that of the gradient
	Photons                  float64
	Tuning                   engine.Tuning
	// Plan is zero without a saved design.
	Plan Plan
}

// Plan is what a saved design says about its reconstruction, in the units of its own window and grid.
type Plan struct {
	Views     design.Design // with those that were taken before it
	Shape     grid.Shape
	PixelSize float64
	// These are zero if the user has given others.
	Alpha, TV, TVSmoothing, Attenuation float64
	Pitch                               float64           // of the rays at the axis, in pixels
	Detector                            *scanner.Detector // may be nil
}

// Scan is measured data on their way to an image.
type Scan struct {
	Options              // with what has been found or fitted filled in
	Shape     grid.Shape // of the image
	Model     *tomo.Scanner
	Alignment Alignment
	Material  float64 // the attenuation that calibration has found, or zero

	kind    kind
	tracker *progress.Tracker

	folder          scanfolder.Scan // zero unless the views are a folder's
	frames          frames          // upright
	quarters        int             // the turns that have made them so
	columnsAreViews bool
	scratch         [][]float64 // a picture for each worker

	// By cell. The gain is the flat field less the dark one, and nil unless the views are counts.
	dark, gain []float64
	findsAir   bool  // in each view
	dead       []int // cells
	// What the survey suspects, and whether the data have overruled the given sense of rotation.
	likeIntensities             certainty
	isHorizontal, isHandInDoubt bool

	all    design.Design   // the views of the frames
	poses  []geometry.View // those views, if they were given as vectors
	wanted design.Design   // the views to use; without angles for all
	chosen []int           // their places
	data   sinogram        // those views, and after Load their data: corrected, binned and in units of pixels
}

// kind holds all that differs between data whose rows are the sinograms of slices, and the projections of one volume.
type kind interface {
	axes() int
	// size returns the text of the image's size, from the user's and a plan's shape.
	size(given string, planned grid.Shape) string
	// usualSide returns the most pixels across an image whose size is left open.
	usualSide(method string) int
	// checkMemory refuses an image that can't fit.
	checkMemory(s *Scan) error
	// open finds the frames.
	open(s *Scan) error
	// rowBin returns how many of that many rows are averaged along with bin cells.
	rowBin(bin, rows int) int
	// shape completes the sizes of the scanner, whose detector is binned.
	shape(s *Scan, g scanner.Settings, sizes *tomo.Geometry)
	// constrain completes the constraints, and repeats any bounds for each pixel if the solver needs that.
	constrain(s *Scan, set *engine.Settings) error
	// problems returns the data of each image to make.
	problems(data sinogram) []engine.Sinogram
	// sample returns the data of the middle image, with up to that many views.
	sample(data sinogram, views int) sinogram
	// filter calls backProject for each image. It returns them, and such a sample.
	filter(ctx context.Context, s *Scan, backProject func(project.Reader) ([]float64, error)) ([][]float64, sinogram, error)
	// standIn returns the scan and the settings that stand for these in choosing the weights.
	standIn(s *Scan, set engine.Settings) (*Scan, engine.Settings, error)
}

// New returns a scan that has read nothing yet. It knows the shape of its image, unless that is left open.
func New(o Options) (*Scan, error) {
	s := &Scan{Options: o, kind: stackOfSlices{}}
	if o.Volume {
		s.kind = oneVolume{}
	}
	if o.Plan.Pitch != 0 {
		s.Size = s.kind.size(o.Size, o.Plan.Shape)
	}
	if o.Method != "" && o.Method != FDK && o.Method != Iterative {
		return nil, fault.Invalid("--method must be %s or %s, got %q", FDK, Iterative, o.Method)
	}
	if s.Size == "" {
		return s, nil
	}
	var sides []int
	for word := range strings.SplitSeq(strings.ToLower(s.Size), "x") {
		side, _ := strconv.Atoi(word)
		sides = append(sides, side)
	}
	axes := s.kind.axes()
	if len(sides) == 1 {
		sides = slices.Repeat(sides, axes)
	}
	if len(sides) != axes || slices.Min(sides) < 1 {
		return nil, fault.Invalid("reconstruct needs --size N or %s, in pixels, and got %q", strings.Join([]string{"D", "H", "W"}[3-axes:], "x"), s.Size)
	}
	sides = append([]int{1}, sides...)[axes-2:]
	s.Shape = grid.Shape{Depth: sides[0], Height: sides[1], Width: sides[2]}
	// A design's field of view stays, at whatever size.
	if g, field := &s.Scanner, o.Plan.PixelSize*float64(o.Plan.Shape.Across()); field > 0 && g.PixelSize == 0 {
		g.PixelSize = field / float64(s.Shape.Across())
		g.Pitch = cmp.Or(g.Pitch, o.Plan.PixelSize*g.Magnification())
	}
	return s, nil
}

// CheckMemory refuses an image that can't fit, as far as its size is known.
func (s *Scan) CheckMemory() error {
	if s.Shape.Count() == 0 {
		return nil
	}
	return s.kind.checkMemory(s)
}

// The stages after the data are opened.
const geometryStage, weightsStage, solveStage = "geometry", "weights", "solving"

// Track returns the context in which the later steps report their progress. listener may be nil.
func (s *Scan) Track(ctx context.Context, listener func(engine.Progress)) context.Context {
	// The unit is the cold solve of one image. Tuning takes about ten rough solves, each of up to eight folds.
	tuning := 0.3
	if s.Tuning.Alpha || s.Tuning.TV && !s.Volume {
		tuning = 20
	}
	show := func(now progress.State) {
		if listener != nil {
			listener(engine.Progress(now))
		}
	}
	pixels := float64(s.Shape.Count())
	if s.Size == "" {
		pixels = math.Pow(float64(min(s.frames.cells, s.kind.usualSide(s.Method))), float64(s.kind.axes()))
	}
	solving := progress.Stage{Name: solveStage, Work: float64(s.frames.rows / s.kind.rowBin(s.frames.rows, s.frames.rows))}
	ctx, s.tracker = progress.Start(ctx, show, pixels, progress.Stage{Name: geometryStage}, progress.Stage{Name: weightsStage, Work: tuning}, solving)
	return ctx
}

// Constrain sets the bounds, and the mass that a parallel beam measures.
func (s *Scan) Constrain(set *engine.Settings) error {
	if s.Bounds != "" {
		first, second, colon := strings.Cut(s.Bounds, ":")
		lo, errLo := strconv.ParseFloat(cmp.Or(first, "-inf"), 64)
		hi, errHi := strconv.ParseFloat(cmp.Or(second, "inf"), 64)
		if !colon || errLo != nil || errHi != nil || !(lo < hi) {
			return fault.Invalid("--bounds must be LO:HI, LO: or :HI, with LO below HI, got %q", s.Bounds)
		}
		set.Lower, set.Upper = []float64{lo}, []float64{hi}
	}
	return s.kind.constrain(s, set)
}

// bounds returns the least and the greatest value that the image may have.
func bounds(set engine.Settings) (lower, upper float64) {
	lower, upper = math.Inf(-1), math.Inf(1)
	if set.Lower != nil {
		lower, upper = set.Lower[0], set.Upper[0]
	}
	if set.Constraint&(engine.Box|engine.Nonneg) != 0 {
		lower = max(lower, 0)
	}
	if set.Constraint&engine.Box != 0 {
		upper = min(upper, 1)
	}
	return lower, upper
}
