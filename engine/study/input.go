package study

import (
	"cmp"
	"os"
	"slices"

	"github.com/dustin/go-humanize/english"

	"github.com/oedbench/oedbench/engine/phantom"
	"github.com/oedbench/oedbench/internal/input/stack"
	"github.com/oedbench/oedbench/internal/system/memory"
)

// Input is where a job's images or measured data come from: a Path, a Set or an *Array.
type Input interface{ readInto(s *Study) error }

// Path is a file, a folder of slices, or the name of a built-in set or of the built-in part.
type Path string

// Set is the name of a built-in set. It is never taken for a file.
type Set string

// Array is values in memory, in row-major order. Images have the shape (count, height, width), or any other
// that a .npy file may have, and a sinogram has (views, rays). A job does not change them.
type Array struct {
	Shape  []int     `json:"shape"`
	Values []float64 `json:"-"`
	Origin Origin    `json:"origin"` // set by Load
}

// Origin is what Load knows about images beside their values.
type Origin struct {
	Name    string `json:"name"`
	BuiltIn bool   `json:"built_in,omitempty"`
	Seed    uint64 `json:"seed,omitempty"` // of a built-in set

	Volume  bool    `json:"volume,omitempty"`  // the images are slices of a volume
	Spacing float64 `json:"spacing,omitempty"` // the side of a pixel in mm, if the file says
	Stored  [2]int  `json:"stored,omitzero"`   // the height and the width in the file, if its pixels were not square
	// Thickness is the distance between the slices in pixels, if the file says.
	Thickness float64 `json:"thickness,omitempty"`
	// Padding is the value that Load gave to padding, if there was any: the next number below the level of air.
	Padding *float64 `json:"padding,omitempty"`
}

// DefaultCount is the number of images of a built-in set.
const DefaultCount = 20

// Load reads images with the values that are stored, in the shape (count, height, width). Their pixels are made square,
// and what the file marks as padding becomes air. Of the settings it uses Count, Slices, Size, Variable, Axis, Raw, Up, Units, Volume, Seed and Memory.
// Of a mesh it gives flawless slices, or the one volume.
func Load(input Input, settings Settings) (*Array, error) {
	return load(input, settings, (*Study).keepStored)
}

// Prepare is Load with the window and the copies too. It returns the images as a study scores them.
func Prepare(input Input, settings Settings) (*Array, error) {
	return load(input, settings, func(s *Study) error {
		if err := s.prepareImages(); err != nil {
			return err
		}
		return s.makeCopies()
	})
}

func load(input Input, settings Settings, finish func(*Study) error) (*Array, error) {
	s, err := newStudy(settings)
	if err == nil {
		s.purpose = forImages
		err = s.read(input)
	}
	if err == nil {
		err = finish(s)
	}
	if err != nil {
		return nil, err
	}
	s.origin.Spacing *= s.zoom
	s.origin.Thickness = 0
	if s.source != nil && !settings.Volume {
		s.origin.Thickness = s.source.Thickness / s.zoom * float64(s.source.Considered) / float64(len(s.source.Places))
	}
	a := &Array{[]int{s.Source.Count, s.Source.Height, s.Source.Width}, s.images.Images.RawMatrix().Data, s.origin}
	if s.Source.Depth != 0 {
		a.Shape = slices.Insert(a.Shape, 1, s.Source.Depth)
	}
	if s.Source.Depth != 0 && s.Source.Count == 1 {
		a.Shape = a.Shape[1:]
	}
	if s.Source.columnMajor {
		s.Settings.notice("%s holds a whole problem, and these are only its images. To use its matrices, give a job the file itself.", s.origin.Name)
		for image := range slices.Chunk(a.Values, s.Source.Height*s.Source.Width) {
			copy(image, s.upright(image))
		}
	}
	return a, nil
}

// read reads the operator first, as it tells how long an image is, and then the images' headers.
func (s *Study) read(input Input) error {
	if input == nil || input == Input((*Array)(nil)) {
		return invalid("there are no images")
	}
	if err := s.Settings.checkVolumes(); err != nil {
		return err
	}
	if err := s.loadOperator(); err != nil {
		return err
	}
	if err := input.readInto(s); err != nil {
		return err
	}
	s.Source.Name = s.origin.Name
	if s.solid != nil {
		return nil
	}
	if s.Settings.Up != "" || s.Settings.Units != "" {
		return invalid("--up and --units describe a mesh, and %s is none", s.origin.Name)
	}
	if err := s.squarePixels(); err != nil {
		return err
	}
	checkRoom := s.checkRoom
	if s.Settings.Volume {
		checkRoom = s.shapeVolumes
	}
	if err := checkRoom(); err != nil {
		return err
	}
	var err error
	if s.survey, err = s.source.Survey(); err != nil {
		return invalid("%w", err)
	}
	if s.survey.Padded == 1 {
		return invalid("%s: image %d holds NaN or padding in every pixel, and so do any others that were read; give slices through the object", s.Source.Name, s.source.Places[0])
	}
	return nil
}

func (p Path) readInto(s *Study) (err error) {
	path := string(p)
	_, missing := os.Stat(path)
	s.origin.Name = path
	switch {
	case slices.Contains(phantom.Sets(), phantom.Set(p)):
		if missing == nil {
			s.Settings.notice("Using the built-in %s; write ./%[1]s for the file or folder of that name.", path)
		}
		return Set(p).readInto(s)
	case s.Settings.Raw == "" && p.isPart():
		return s.readPart(path)
	case os.IsNotExist(missing):
		return invalid("%s: no such file or folder, and not a built-in set (%s) or the part %s", path, phantomNames(), BuiltInPart)
	case !s.Settings.Volume && s.Settings.Variable == "" && s.Settings.Raw == "" && isWholeProblem(path, s.engine.Memory):
		return s.loadWholeProblem(path)
	}
	err = s.openSource(func(options stack.Options) (*stack.Source, error) { return stack.Open(path, options) })
	if err == nil {
		s.origin.Volume = s.source.Volume
	}
	return err
}

func (s *Study) openSource(open func(stack.Options) (*stack.Source, error)) (err error) {
	s.reopen = open
	if s.source, err = open(s.stackOptions()); err != nil {
		return invalid("%w", err)
	}
	return nil
}

// readStack takes images that are in memory already.
func (s *Study) readStack(images *stack.Stack) error {
	return s.openSource(func(options stack.Options) (*stack.Source, error) { return images.Source(s.origin.Name, options) })
}

func phantomNames() string {
	var names []string
	for _, set := range phantom.Sets() {
		names = append(names, string(set))
	}
	return english.WordSeries(names, "or")
}

func (name Set) readInto(s *Study) error {
	if s.Settings.Volume {
		return invalid("the built-in set %s is no volume; the built-in part %s is one", name, BuiltInPart)
	}
	if s.Settings.Slices != 0 || s.Settings.Raw != "" {
		return invalid("--slices and --raw are for your own images; a built-in set takes --count")
	}
	set := phantom.Set(name)
	size, count := cmp.Or(s.Settings.Size, set.DefaultSize()), cmp.Or(s.Settings.Count, DefaultCount)
	if err := memory.CheckImages(count, size, size, s.engine.Memory); err != nil {
		return err
	}
	images, err := set.Images(size, count, s.Settings.Seed)
	if err != nil {
		return invalid("%w", err)
	}
	s.origin = Origin{Name: string(name), BuiltIn: true, Seed: s.Settings.Seed}
	return s.readStack(&stack.Stack{Height: size, Width: size, Images: images})
}

func (a *Array) readInto(s *Study) error {
	if s.Settings.Raw != "" && a.Origin.Name == "" {
		return invalid("--raw describes a file, and the images are an array; leave it out")
	}
	s.origin = a.Origin
	s.origin.Name = cmp.Or(a.Origin.Name, "array")
	return s.openSource(func(options stack.Options) (*stack.Source, error) {
		if a.Origin.Name != "" { // Load has chosen the variable and the axis
			options.Variable, options.Axis, options.Raw = "", "first", ""
		}
		source, err := stack.FromArray(s.origin.Name, a.Shape, a.Values, options)
		if err != nil {
			return nil, err
		}
		source.Spacing, source.Thickness = [2]float64{a.Origin.Spacing, a.Origin.Spacing}, a.Origin.Thickness
		if a.Origin.Padding != nil {
			source.MarkPadding(*a.Origin.Padding)
		}
		return source, nil
	})
}

func (s *Study) stackOptions() stack.Options {
	set := s.Settings
	options := stack.Options{
		Count: set.Count, Slices: set.Slices, MaxBytes: s.engine.Memory, Variable: set.Variable, Axis: set.Axis, Raw: set.Raw, Notice: set.Notice,
	}
	if set.Volume {
		options.Volumes, options.Count = true, 0 // which counts volumes
	}
	if s.matrix != nil {
		_, options.Pixels = s.matrix.Dims()
	}
	return options
}
