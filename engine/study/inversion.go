package study

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/arrays"
	"github.com/oedbench/oedbench/engine/internal/measured"
	"github.com/oedbench/oedbench/engine/internal/method"
	"github.com/oedbench/oedbench/engine/internal/scanner"
	"github.com/oedbench/oedbench/engine/internal/stored"
	"github.com/oedbench/oedbench/internal/input/option"
	"github.com/oedbench/oedbench/internal/input/scanfolder"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/output/text"
)

// inversion is a reconstruction in the making.
type inversion struct {
	Measurement
	method   method.Method
	settings Settings
	scan     *measured.Scan
}

var errNoSample = invalid("measured data come without training images, so there is no sample prior")

// openScan checks all that can be told before the data are read, and then opens them. compares is as in measured.Options.
func openScan(ctx context.Context, input Input, settings Settings, m Measurement, compares bool) (*inversion, error) {
	j := &inversion{Measurement: m, settings: settings}
	set := &j.settings
	options, err := j.findScanner(input)
	if err != nil {
		return nil, err
	}
	if options.Plan, err = j.adoptDesign(); err != nil {
		return nil, err
	}
	if options.Compares = compares; compares {
		j.Method = measured.Iterative
	}
	errMethod := j.chooseMethod(options.Automatic && !compares)
	j.complete(&options)
	j.scan, err = measured.New(options)
	if err := cmp.Or(err, errMethod, option.Of(&m).Topics("sinogram").CheckPositive(set.Given), options.CheckHardening(slices.Contains(set.Given, "hardening")), set.checkVolumes()); err != nil {
		return nil, err
	}
	if set.Prior == "sample" {
		return nil, errNoSample
	}
	if set.Material != "" { // measured line integrals have the material in them
		set.Attenuation = 1
	}
	// Here "size" is the measurement's, and not that of the settings.
	set.Given = slices.DeleteFunc(slices.Clone(set.Given), func(name string) bool { return name == "size" })
	if j.method, err = newMethod(set); err != nil {
		return nil, err
	}
	j.scan.Memory, j.scan.Workers = j.method.Engine.Memory, cmp.Or(set.Workers, runtime.GOMAXPROCS(0))
	j.scan.Kernels, _ = kernel.Named(set.Kernels) // newMethod has checked the name
	return j, runSteps(j.scan.CheckMemory, func() error { return j.scan.Open(ctx, set.flags()) }, j.scan.Choose)
}

// findScanner adopts the scanner's file, which a folder may bring. It returns the options that say where the data and that file are.
func (j *inversion) findScanner(input Input) (o measured.Options, err error) {
	set := &j.settings
	path, _ := input.(Path)
	array, _ := input.(*Array)
	o.Data = framesOf(string(path), array)
	hasVectors := j.Vectors != "" || j.Arrays["vectors"] != nil
	o.Automatic = j.Design == "" && (j.Size == "" || j.Angles == "" && !measured.BringsAngles(string(path)))
	if set.ScannerFile == "" && !hasVectors && (o.Automatic || set.SourceAxis == 0) {
		if set.ScannerFile, err = scanfolder.FindSettings(string(path)); err != nil {
			return o, err
		}
	}
	if isCone := set.ScannerFile != "" || set.SourceAxis != 0; !set.flags().IsGiven("volume") {
		set.Volume = hasVectors || isCone && (o.Automatic || j.Align) && measured.HasRows(o.Data)
	}
	o.FilePath = set.ScannerFile
	o.File, err = set.readScannerFile()
	return o, err
}

// chooseMethod leaves it open only if the data are to decide. The iterative method then takes total variation, and no upper bound.
func (j *inversion) chooseMethod(isAutomatic bool) error {
	set, flags := &j.settings, j.settings.flags()
	given := slices.DeleteFunc([]string{"alpha", "tv", "tv-smoothing", "constraint", "prior", "mean", "barrier", "attenuation", "material", "photons"}, func(name string) bool { return !flags.IsGiven(name) })
	if j.Bounds != "" {
		given = append(given, "bounds")
	}
	switch {
	case j.Method == measured.FDK && len(given) > 0 && j.Design == "":
		return invalid("--%s is for --method iterative; filtered back projection has no weights and no bounds", given[0])
	case !isAutomatic || len(given) > 0:
		j.Method = cmp.Or(j.Method, measured.Iterative)
	}
	if isAutomatic && j.Method != measured.FDK {
		set.AutoTV = set.AutoTV || !slices.Contains(given, "tv") && !slices.Contains(given, "alpha")
		if j.Bounds == "" && j.Calibrate == "" {
			set.Constraint = cmp.Or(set.Constraint, engine.Nonneg.String())
		}
	}
	return nil
}

func (j *inversion) adoptDesign() (measured.Plan, error) {
	if j.Design == "" {
		return measured.Plan{}, nil
	}
	saved, err := stored.ReadDesign(j.Design)
	if err != nil {
		return measured.Plan{}, err
	}
	return saved.AdoptForMeasured(j.settings.flags())
}

func framesOf(text string, a *Array) arrays.Input {
	if a == nil {
		return arrays.Input{Text: text}
	}
	return arrays.Input{Text: text, Array: &arrays.Array{Shape: a.Shape, Values: a.Values}}
}

// complete fills in the options that come from the measurement and the settings.
func (j *inversion) complete(o *measured.Options) {
	set := &j.settings
	o.Reader = arrays.Reader{Notices: set.Notice}
	o.Flat, o.Dark = framesOf(j.Flat, j.Arrays["flat"]), framesOf(j.Dark, j.Arrays["dark"])
	o.Outline, o.Vectors = framesOf(j.Calibrate, j.Arrays["calibrate"]), framesOf(j.Vectors, j.Arrays["vectors"])
	o.Angles, o.Weights, o.Tilts, o.Use, o.Views, o.Bin = j.Angles, j.Weights, j.Tilts, j.Use, j.Views, j.Bin
	o.Volume, o.Size, o.Method, o.Out, o.HasTV = set.Volume, j.Size, j.Method, j.Out, set.TV != 0 || set.AutoTV
	o.Scanner, o.AxisCell, o.AutoAxis, o.Align = scanner.Settings(set.Scanner), j.AxisCell, j.AutoAxis, j.Align
	o.Air, o.AutoAir = j.Air, j.AutoAir || set.AutoTV && j.Air == 0 && !slices.Contains(set.Given, "air")
	o.Hardening, o.Bounds, o.Photons, o.Tuning, o.SmoothPrior = j.Hardening, j.Bounds, set.Photons, set.tuning(), set.Prior == "gradient"
}

// reconstruct takes the steps from the opened data to the image.
func (j *inversion) reconstruct(ctx context.Context) (made measured.Image, err error) {
	scan, e := j.scan, &j.method.Engine
	err = runSteps(func() error { return scan.FitGeometry(ctx) }, scan.BuildModel, func() error { return scan.Calibrate(ctx) })
	if err == nil && scan.Method == measured.FDK {
		return scan.Filter(ctx)
	}
	if err == nil {
		err = runSteps(func() error { return scan.Load(ctx) }, j.loadPrior, j.constrain, func() error { return scan.Regularise(ctx, e) })
	}
	if err != nil {
		return made, err
	}
	return scan.Reconstruct(ctx, *e)
}

// keepingNotices returns settings whose notices also go to a list, for a page.
func keepingNotices(settings Settings, list *[]string) Settings {
	tell := text.Notices(settings.Notice)
	settings.Notice = func(line string) {
		*list = append(*list, line)
		tell.Say("%s", line)
	}
	return settings
}

func (j *inversion) loadPrior() error {
	return j.method.LoadPrior(j.settings.Prior, j.settings.PriorSamples, arrays.Images{Shape: j.scan.Shape, Volume: j.scan.Volume}, nil)
}

// constrain keeps a calibrated material's values below its attenuation, unless the user has said otherwise.
func (j *inversion) constrain() error {
	set, scan := &j.settings, j.scan
	if scan.Bounds == "" && set.Constraint == "" && scan.Material != 0 {
		scan.Bounds = fmt.Sprint("0:", scan.Material)
	}
	if scan.Bounds != "" {
		set.Constraint = cmp.Or(set.Constraint, engine.None.String())
	}
	if err := j.method.ChooseConstraint(&set.Constraint); err != nil {
		return err
	}
	return scan.Constrain(&j.method.Engine)
}
