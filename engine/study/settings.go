package study

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/arrays"
	"github.com/oedbench/oedbench/engine/internal/criterion"
	"github.com/oedbench/oedbench/engine/internal/method"
	"github.com/oedbench/oedbench/engine/internal/scanner"
	"github.com/oedbench/oedbench/internal/cluster/team"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/format/scannerfile"
	"github.com/oedbench/oedbench/internal/input/option"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/output/text"
	"github.com/oedbench/oedbench/internal/system/memory"
	"github.com/oedbench/oedbench/sparsekkt"
)

// Settings say how images are read, scanned, reconstructed and scored. Start from DefaultSettings.
//
// Each field with a help tag is the command's flag, the C library's JSON key and Python's keyword of that name.
// Those with a JSON key change the result, and are saved with it. A zero or empty field takes the default that its help gives.
type Settings struct {
	Constraint  string  `json:"constraint" topic:"reconstruction" help:"none, mass, nonneg, box, or several with commas (default box, or none with bayes, d-optimal or constraints of your own)"`
	Alpha       float64 `json:"alpha" topic:"reconstruction" auto:"AutoAlpha" help:"weight α of the prior; design, risk and reconstruct also take auto"`
	TV          float64 `json:"tv,omitempty" topic:"reconstruction" auto:"AutoTV" help:"weight λ of the total variation, or auto (default none)"`
	TVSmoothing float64 `json:"tv-smoothing,omitempty" topic:"reconstruction" is:"positive" help:"its smoothing ε (default 0.01 of the window)"`
	Attenuation float64 `json:"attenuation,omitempty" topic:"photons" help:"attenuation κ of the value 1 in each unit of length; rays then count by the share of photons that they pass"`
	Material    string  `json:"-" flag:"material" topic:"photons" help:"set the attenuation from a table, with --kv: aluminium, steel, titanium, abs, nylon, alumina and others"`
	KV          float64 `json:"-" flag:"kv" topic:"photons" is:"positive" help:"the tube's voltage in kV, for --material"`
	Photons     float64 `json:"photons,omitempty" topic:"photons" is:"positive" help:"photons in one cell, through air, in a view of weight 1; their noise takes the place of --noise"`
	Barrier     float64 `json:"barrier,omitempty" topic:"reconstruction" is:"positive" help:"barrier τ (default 1e-4·α² while searching, 1e-8·α² for reported risks)"`
	Noise       float64 `json:"noise" topic:"simulation" help:"noise, as a fraction of the RMS of the 0° views"`
	Seed        uint64  `json:"seed" topic:"simulation" help:"seed of the noise, the built-in sets, the held-out images and the search"`
	Window      string  `json:"window,omitempty" topic:"images" arg:"LO:HI" help:"values that map to 0 and 1, or none (default air and the greatest value)"`
	Size        int     `json:"size,omitempty" topic:"images" is:"positive" help:"resample so that the longer side has this many pixels"`
	Count       int     `json:"count,omitempty" topic:"images" is:"positive" help:"use only the first images (default all, or 20 of a built-in set)"`
	Slices      int     `json:"slices,omitempty" topic:"images" is:"positive" help:"use only this many images, spread evenly through the stack"`
	Rays        int     `json:"rays,omitempty" topic:"simulation" is:"positive" help:"rays in a view (default enough to cover the diagonal)"`

	Criterion    string  `json:"criterion" topic:"risk" help:"empirical, bayes or d-optimal"`
	Sigma        float64 `json:"sigma" topic:"risk" is:"positive" help:"for bayes: the noise's standard deviation is 1/σ"`
	NoiseModel   string  `json:"noise-model" topic:"simulation" help:"weighted, for d = p(At + ε), or dose, for d = pAt + ε"`
	Prior        string  `json:"prior,omitempty" topic:"reconstruction" is:"matrix" help:"identity, gradient, sample, or a file that holds L (default identity)"`
	PriorSamples int     `json:"prior-samples,omitempty" topic:"model" is:"positive" help:"take the sample prior from this many further images of the built-in set"`
	Mean         string  `json:"mean,omitempty" topic:"reconstruction" is:"matrix" arg:"X|FILE" help:"the prior's mean μ (default 0, or the sample's)"`
	Operator     string  `json:"operator,omitempty" topic:"model" is:"matrix" arg:"FILE" help:"use this matrix (.mtx, .npz, .npy or .mat) instead of the scanner"`
	RowsPerView  int     `json:"rows-per-view,omitempty" topic:"model" is:"positive" help:"rows of the operator in each view; 1 weighs single measurements"`
	Ce           string  `json:"ce,omitempty" topic:"model" is:"matrix" arg:"FILE" help:"the matrix of equalities Ce·f = ce"`
	CeRight      string  `json:"ce-rhs,omitempty" topic:"model" is:"matrix" arg:"FILE" help:"ce: one vector, or one for each image (default Ce times the true image)"`
	Ci           string  `json:"ci,omitempty" topic:"model" is:"matrix" arg:"FILE" help:"the matrix of inequalities Ci·f ≥ ci"`
	CiRight      string  `json:"ci-rhs,omitempty" topic:"model" is:"matrix" arg:"FILE" help:"ci: one vector, or one for each image (default 0)"`

	Scanner
	Variable string `json:"variable,omitempty" topic:"images" help:"the images' array, in a .mat or .npz file that holds several"`
	Axis     string `json:"axis,omitempty" topic:"images" arg:"first|last" help:"the axis of a 3-D array that counts the images"`
	Raw      string `json:"raw,omitempty" topic:"images" arg:"SHAPE:TYPE" help:"read a file without a header, such as 10x64x64:float32"`
	FlipY    bool   `json:"flip-y,omitempty" topic:"images" help:"mirror the images top to bottom: for a stack whose y rises with the row, or that has the wrong hand"`
	Taken    string `json:"taken,omitempty" topic:"simulation" arg:"LIST" help:"angles that were measured already, and come before the design's"`
	Mask     string `json:"mask,omitempty" topic:"risk" is:"matrix" arg:"FILE" help:"an image that weighs the pixels' errors, or circle for the inscribed one"`
	Fine     bool   `json:"fine,omitempty" topic:"simulation" help:"simulate the data on a finer grid: the input's own if --size shrinks it, or else one of half the pixel size"`
	Lower    string `json:"lower,omitempty" topic:"model" is:"matrix" arg:"X|FILE" help:"a lower bound for each pixel, in the window's units"`
	Upper    string `json:"upper,omitempty" topic:"model" is:"matrix" arg:"X|FILE" help:"an upper bound for each pixel, in the window's units"`

	Up      string `json:"up,omitempty" topic:"part" arg:"x|y|z" help:"the axis of a mesh or a volume that is the axis of rotation (default z, or the one across a volume's slices)"`
	Units   string `json:"units,omitempty" topic:"part" help:"the unit of the mesh's lengths: mm, cm, m, um, inch, or a number of mm (default the file's, or mm)"`
	Mount   string `json:"mount,omitempty" topic:"part" arg:"auto|resting|FILE" help:"how the part stands: as in a saved plan or a pose from locate; design also takes auto, or resting for the best on a face. It implies --volume"`
	Copies  *int   `json:"copies,omitempty" topic:"part" arg:"N" help:"use this many varied copies of the input, held-out ones included; 0 for none (default 40 sections of a mesh, or 20 of one volume)"`
	Play    string `json:"play,omitempty" topic:"part" arg:"DEGREES,PIXELS" help:"the standard deviations of a copy's turn and shift (default 1,0.5)"`
	Defects *int   `json:"defects,omitempty" topic:"part" arg:"N" help:"voids, cracks and inclusions in each copy (default 3, or 6 in a volume)"`

	Inspect    bool    `json:"inspect,omitempty" topic:"inspection" help:"design for inspect, which reconstructs the difference from the part's drawing; a mesh is then a volume"`
	DefectSize float64 `json:"defect-size,omitempty" topic:"inspection" is:"positive" arg:"MM" help:"the diameter of the smallest void that must be found (default for inspect a 25th of the part's)"`
	Tolerance  float64 `json:"tolerance,omitempty" topic:"inspection" is:"positive" arg:"MM" help:"how far a sound part's surfaces may be from the drawing's (default a thousandth of its diameter, and at least a pixel of a picture or a volume)"`

	Volume bool `json:"volume,omitempty" topic:"scanner" help:"work in 3-D: the input is one object, or N×D×H×W for several; with --source-axis the beam is a cone"`
	Rows   int  `json:"rows,omitempty" topic:"simulation" is:"positive" help:"with --volume, the detector's rows; with --cells its own, which are binned alike (default enough for any tilt)"`

	Workers int    `json:"-" flag:"workers" topic:"resources" is:"positive" help:"goroutines to use; the result is the same (default all cores)"`
	Memory  string `json:"-" flag:"memory" topic:"resources" arg:"SIZE" help:"memory budget, such as 2GiB (default 80 % of the machine's or its cgroup's)"`
	Solver  string `json:"-" flag:"solver" topic:"resources" help:"auto, batched, or the interior point method with the KKT solver schur, dense or iterative"`
	Kernels string `json:"-" flag:"kernels" topic:"resources" help:"back end: auto, avx512, avx2, neon, go, gonum, or in its build netlib"`

	// AutoAlpha chooses α too. A search starts from Alpha.
	AutoAlpha bool `json:"-"`
	// AutoTV adds total variation, and chooses its λ.
	AutoTV bool `json:"-"`
	// Arrays take the place of files, by the names of their settings, such as "mask" or "operator".
	// "theta" holds the angles of an operator's views. They are not changed, and not saved with a result.
	Arrays map[string]mat.Matrix `json:"-"`
	// Given names settings that count as given although they are zero or have their default.
	// A saved design does not replace those, and they are checked as they are.
	Given []string `json:"-"`
	// Notice, if not nil, receives single lines on what was read, assumed and saved.
	Notice func(string) `json:"-"`
	// Ranks, if not nil, shares the images among processes that all make the same call. Only rank 0 writes files.
	Ranks engine.Reducer `json:"-"`
}

// Scanner describes the built-in scanner. Its lengths are in any one unit.
type Scanner struct {
	ScannerFile    string  `json:"-" flag:"scanner" topic:"scanner" arg:"FILE" help:"take the geometry, in mm, from Nikon's .xtekct, SkyScan's .log, a phoenix .pca, FleX-ray's settings, or a file of ours; other flags override it"`
	PixelSize      float64 `json:"pixel-size,omitempty" topic:"scanner" is:"positive" help:"side of the input's pixels, in the unit of the other lengths (default the file's spacing in mm, or 1)"`
	Pitch          float64 `json:"pitch,omitempty" topic:"scanner" is:"positive" help:"width of a detector cell (default a pixel's shadow)"`
	Offset         float64 `json:"offset,omitempty" topic:"scanner" help:"position of the detector's middle, from the shadow of the axis"`
	SourceAxis     float64 `json:"source-axis,omitempty" topic:"scanner" is:"positive" help:"for a fan or a cone: the distance from the source to the axis"`
	SourceDetector float64 `json:"source-detector,omitempty" topic:"scanner" is:"positive" help:"for a fan or a cone: the distance from the source to the detector"`
	Cells          int     `json:"cells,omitempty" topic:"scanner" is:"positive" help:"the detector's own cells, which have the width --pitch; they are binned to suit the grid"`
	Reverse        bool    `json:"reverse,omitempty" topic:"scanner" help:"the stage's angles rise the other way: it turns the object counter-clockwise, seen from above"`
	Zero           float64 `json:"zero,omitempty" topic:"scanner" arg:"DEGREES" help:"what the stage reads when the source is below the image"`
	Mirror         bool    `json:"mirror,omitempty" topic:"scanner" help:"the detector's cells run the other way"`
	OffsetUp       float64 `json:"offset-up,omitempty" topic:"scanner" help:"with --volume, the height of the detector's middle above the central ray"`
	Roll           float64 `json:"roll,omitempty" topic:"scanner" arg:"DEGREES" help:"with --volume, the detector's turn in its own plane; 90 for pictures in which the axis is horizontal"`
	StageTilt      float64 `json:"stage-tilt,omitempty" topic:"scanner" arg:"DEGREES" help:"with --volume, a tilt that all the views have"`
}

// Detector says how a detector's own cells became the rays of a simulated view.
type Detector struct {
	Cells int     `json:"cells"`
	Bin   int     `json:"bin"`
	Rays  int     `json:"rays"`           // the binned cells, without those beside the image
	Pitch float64 `json:"pitch"`          // of those
	Rows  int     `json:"rows,omitempty"` // for volumes, as Rays
}

// DefaultSettings returns the settings of a command without flags.
func DefaultSettings() Settings {
	e := engine.DefaultSettings()
	return Settings{
		Alpha: e.Alpha, Noise: e.Noise, Seed: e.Seed, Criterion: string(e.Criterion), Sigma: e.Sigma, NoiseModel: string(e.NoiseModel),
		Solver: string(sparsekkt.Auto), Kernels: "auto",
	}
}

func (s *Settings) tuning() engine.Tuning { return engine.Tuning{Alpha: s.AutoAlpha, TV: s.AutoTV} }

func (s *Settings) tunes() bool { return s.AutoAlpha || s.AutoTV }

// flags returns the settings by their names. A setting that has an array counts as given.
func (s *Settings) flags() option.Flags {
	given := slices.Clone(s.Given)
	for name, array := range s.Arrays {
		if array != nil {
			given = append(given, name)
		}
	}
	return option.Flags{List: option.Of(s), Defaults: option.Of(new(DefaultSettings())), Given: given, Notices: s.Notice}
}

// readScannerFile replaces the name of a scanner's file by the settings that it holds. So a saved design does not depend on the file.
func (s *Settings) readScannerFile() (scannerfile.Scanner, error) {
	path := s.ScannerFile
	s.ScannerFile = ""
	return scanner.ReadFile(path, s.Volume, s.flags())
}

func (s *Settings) notice(format string, args ...any) { text.Notices(s.Notice).Say(format, args...) }

func (s *Settings) team() team.Team { return team.Team{Reducer: s.Ranks} }

// leads reports whether this process is the one that reads checkpoints and writes files.
func (s *Settings) leads() bool { return s.team().Rank() == 0 }

// newMethod checks the settings that need no input, and hands them to the engine.
func newMethod(set *Settings) (method.Method, error) {
	if _, err := set.readScannerFile(); err != nil {
		return method.Method{}, err
	}
	if err := cmp.Or(set.readMount(), set.checkMaterial()); err != nil {
		return method.Method{}, err
	}
	kind, errKind := criterion.Named(set.Criterion)
	kernels, errKernels := kernel.Named(set.Kernels)
	budget, errBudget := memory.Budget(set.Memory)
	if err := cmp.Or(option.Of(set).CheckPositive(set.Given), errKind, errKernels, errBudget, arrays.Mark(option.Of(set), set.Arrays)); err != nil {
		return method.Method{}, invalid("%w", err)
	}
	matrices := arrays.Settings{Reader: arrays.Reader{Memory: budget, Notices: set.Notice}, Text: option.Of(set).Text, Arrays: set.Arrays}
	return method.Method{Traits: kind.Traits, Backend: kernels.Name, Matrices: matrices, Engine: engine.Settings{
		Alpha: set.Alpha, Barrier: set.Barrier, Noise: set.Noise, Seed: set.Seed, Workers: set.Workers, Memory: budget,
		Criterion: engine.Criterion(set.Criterion), Sigma: set.Sigma, NoiseModel: engine.NoiseModel(set.NoiseModel),
		Solver: sparsekkt.Method(set.Solver), Kernels: set.Kernels,
		TV: set.TV, TVSmoothing: set.TVSmoothing, Attenuation: set.Attenuation, Photons: set.Photons,
	}}, nil
}

// checkVolumes refuses the settings that do not go with volumes, or that need them.
func (s *Settings) checkVolumes() error {
	switch {
	case !s.Volume:
		if s.Rows != 0 {
			return invalid("--rows is for the detector of volumes: give --volume too")
		}
	case s.Operator != "":
		return invalid("--operator is a stored matrix, and the views of volumes are never stored; leave out --volume, and the operator takes any vector")
	case s.Prior == "gradient":
		return invalid("--prior gradient is a stored matrix for images, and not for volumes; --tv does more")
	case s.Slices != 0:
		return invalid("--slices picks images, and --volume takes all the slices; --size makes them fewer")
	}
	return nil
}

// invalid is an error that the settings or an input file are to blame for.
func invalid(format string, args ...any) error { return fault.Invalid(format, args...) }
