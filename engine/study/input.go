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

// Path is a file, a folder of slices, or the name of a built-in set.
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
}

// DefaultCount is the number of images of a built-in set.
const DefaultCount = 20

// Load reads images with the values that are stored, in the shape (count, height, width).
// Of the settings it uses Count, Size, Variable, Axis, Seed and Memory.
func Load(input Input, settings Settings) (*Array, error) {
	return load(input, settings, (*Study).resample)
}

// Prepare is Load with the window too. It returns the images as a study scores them.
func Prepare(input Input, settings Settings) (*Array, error) {
	return load(input, settings, (*Study).prepareImages)
}

func load(input Input, settings Settings, finish func(*Study) error) (*Array, error) {
	s, err := newStudy(settings)
	if err == nil {
		err = s.read(input)
	}
	if err == nil {
		err = finish(s)
	}
	if err != nil {
		return nil, err
	}
	a := &Array{[]int{s.Source.Count, s.Source.Height, s.Source.Width}, s.images.Images.RawMatrix().Data, s.origin}
	if s.Source.columnMajor {
		s.Settings.notice("%s holds a whole problem, and these are only its images. To use its matrices, give a job the file itself.", s.origin.Name)
		for image := range slices.Chunk(a.Values, s.Source.Height*s.Source.Width) {
			copy(image, s.upright(image))
		}
	}
	return a, nil
}

// read reads the operator first, as it tells how long an image is, and then the images.
func (s *Study) read(input Input) error {
	if input == nil || input == Input((*Array)(nil)) {
		return invalid("there are no images")
	}
	if err := s.loadOperator(); err != nil {
		return err
	}
	if err := input.readInto(s); err != nil {
		return err
	}
	s.Source.Name = s.origin.Name
	s.Source.Count, _ = s.images.Images.Dims()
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
	case os.IsNotExist(missing):
		return invalid("%s: no such file or folder, and not a built-in set (%s)", path, phantomNames())
	case s.Settings.Variable == "" && isWholeProblem(path, s.engine.Memory):
		return s.loadWholeProblem(path)
	}
	if s.images, err = stack.Read(path, s.stackOptions()); err != nil {
		return invalid("%w", err)
	}
	return nil
}

func phantomNames() string {
	var names []string
	for _, set := range phantom.Sets() {
		names = append(names, string(set))
	}
	return english.WordSeries(names, "or")
}

func (name Set) readInto(s *Study) error {
	set := phantom.Set(name)
	size, count := cmp.Or(s.Settings.Size, set.DefaultSize()), cmp.Or(s.Settings.Count, DefaultCount)
	if err := memory.CheckImages(count, size, size, s.engine.Memory); err != nil {
		return err
	}
	images, err := set.Images(size, count, s.Settings.Seed)
	if err != nil {
		return invalid("%w", err)
	}
	s.images, s.origin = &stack.Stack{Height: size, Width: size, Images: images}, Origin{string(name), true, s.Settings.Seed}
	return nil
}

func (a *Array) readInto(s *Study) (err error) {
	options := s.stackOptions()
	if a.Origin.Name != "" { // Load has chosen the variable and the axis
		options.Variable, options.Axis = "", "first"
	}
	s.origin = a.Origin
	s.origin.Name = cmp.Or(a.Origin.Name, "array")
	if s.images, err = stack.FromArray(s.origin.Name, a.Shape, a.Values, options); err != nil {
		return invalid("%w", err)
	}
	return nil
}

func (s *Study) stackOptions() stack.Options {
	set := s.Settings
	options := stack.Options{Count: set.Count, MaxBytes: s.engine.Memory, Variable: set.Variable, Axis: set.Axis, Notice: set.Notice}
	if s.matrix != nil {
		_, options.Pixels = s.matrix.Dims()
	}
	return options
}
