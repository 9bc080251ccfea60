package study

import (
	"cmp"
	"runtime"
	"slices"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/arrays"
	"github.com/oedbench/oedbench/engine/internal/population"
	"github.com/oedbench/oedbench/engine/internal/scanner"
	"github.com/oedbench/oedbench/internal/grid"
)

// Input is where a job's images or measured data come from: a Path, a Set or an *Array.
type Input interface {
	open(o population.Options) (*population.Population, error)
}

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
	Axes    string   `json:"axes,omitempty"` // along which the file's columns, rows and slices run by its header, such as "+x+y+z"
	Up      string   `json:"up,omitempty"`   // Up and FlipY are the settings that Load has applied, and that a job does not apply again
	FlipY   bool     `json:"flip_y,omitempty"`
}

// Source describes the training images as they were used.
type Source struct {
	Name     string      `json:"name"`
	Count    int         `json:"count"`
	Depth    int         `json:"depth,omitempty"` // of volumes
	Height   int         `json:"height"`
	Width    int         `json:"width"`
	Window   *[2]float64 `json:"window"`              // the values that were mapped to 0 and 1; nil if the values were kept
	PartSize *[3]float64 `json:"part_size,omitempty"` // of a mesh's bounding box in mm, along our x, y and z
	Axes     string      `json:"axes,omitempty"`      // as in Origin, or "none"
}

func newSource(p *population.Population) Source {
	shape := p.UprightShape()
	return Source{p.Origin.Name, len(p.Places), shape.DepthOrZero(), shape.Height, shape.Width, p.Window, p.PartSize, cmp.Or(p.Origin.Axes, "none")}
}

func (s Source) shape() grid.Shape {
	return grid.Shape{Depth: max(s.Depth, 1), Height: s.Height, Width: s.Width}
}

// DefaultCount is the number of images of a built-in set.
const DefaultCount = population.DefaultCount

// BuiltInPart is the name of a mesh that needs no file. A file or a folder of that name comes first.
const BuiltInPart = population.BuiltInPart

func (p Path) open(o population.Options) (*population.Population, error) {
	return population.OpenPath(string(p), o)
}

func (s Set) open(o population.Options) (*population.Population, error) {
	return population.OpenSet(string(s), o)
}

func (a *Array) open(o population.Options) (*population.Population, error) {
	return population.OpenArray(a.Shape, a.Values, population.Origin(a.Origin), o)
}

// Load reads images with the values that are stored, in the shape (count, height, width), and in our frame. Their pixels are made square,
// and what the file marks as padding becomes air. Of the settings it uses Count, Slices, Size, Variable, Axis, Raw, Up, FlipY, Units, PixelSize, Volume, Seed and Memory.
// Of a mesh it gives flawless slices, or the one volume.
func Load(input Input, settings Settings) (*Array, error) {
	return load(input, settings, (*population.Population).KeepStored)
}

// Prepare is Load with the window and the copies too. It returns the images as a study scores them.
func Prepare(input Input, settings Settings) (*Array, error) {
	return load(input, settings, (*population.Population).Prepare)
}

func load(input Input, settings Settings, decode func(*population.Population) error) (*Array, error) {
	s, err := openImages(input, settings, population.ForImages)
	if err == nil {
		err = decode(s.images)
	}
	if err != nil {
		return nil, err
	}
	p := s.images
	a := &Array{stacked(len(p.Places), p.UprightShape().Sides()), p.Images.RawMatrix().Data, Origin(p.Origin)}
	a.Origin.Spacing = cmp.Or(settings.PixelSize, p.Origin.Spacing) * p.Zoom
	if p.Transposed {
		settings.notice("%s holds a whole problem, and these are only its images. To use its matrices, give a job the file itself.", p.Origin.Name)
		for image := range slices.Chunk(a.Values, p.Shape.Count()) {
			copy(image, p.Upright(image))
		}
	}
	return a, nil
}

// stacked returns the shape of that many arrays with these sides. One array of three axes gets no further axis.
func stacked(count int, sides []int) []int {
	if count == 1 && len(sides) == 3 {
		return sides
	}
	return append([]int{count}, sides...)
}

// openImages reads any operator first, as it tells how long an image is, and then the images' headers.
func openImages(input Input, settings Settings, purpose population.Purpose) (s *Study, err error) {
	s = &Study{Settings: settings}
	set := &s.Settings
	if err := set.completeInspection(input, purpose); err != nil {
		return nil, err
	}
	if s.method, err = newMethod(set); err != nil {
		return nil, err
	}
	if input == nil || input == Input((*Array)(nil)) {
		return nil, invalid("there are no images")
	}
	if err := cmp.Or(set.checkVolumes(), s.method.Own.ReadOperator(s.method.Matrices)); err != nil {
		return nil, err
	}
	path, _ := input.(Path)
	name := string(path)
	switch {
	case set.Volume || set.Variable != "" || set.Raw != "" || population.IsSet(name) || !arrays.IsProblem(name, s.method.Engine.Memory):
		s.images, err = input.open(s.imageOptions(purpose))
	case set.Size != 0:
		err = invalid("--size can't resample %s, whose matrices are made for its own pixels", name)
	default:
		if err = s.method.Own.ReadFile(name, set.Count, s.method.Engine.Memory); err == nil {
			s.images, err = population.OpenTransposed(name, s.method.Own.Images, s.imageOptions(purpose))
		}
	}
	return s, err
}

func (s *Study) imageOptions(purpose population.Purpose) population.Options {
	set := &s.Settings
	constraint, _ := engine.ParseConstraint(cmp.Or(set.Constraint, "box")) // a bad one is refused later
	o := population.Options{
		Window: set.Window, Variable: set.Variable, Axis: set.Axis, Raw: set.Raw, Size: set.Size, Count: set.Count, Slices: set.Slices,
		Up: set.Up, FlipY: set.FlipY, Units: set.Units, Copies: set.Copies, Play: set.Play, Defects: set.Defects,
		PixelSize: set.PixelSize, SourceAxis: set.SourceAxis, Seed: set.Seed, Volume: set.Volume, Fine: set.Fine,
		Purpose:  purpose,
		Scored:   s.method.Traits.OverImages,
		Bounded:  constraint&^engine.Mass != engine.None && !s.method.Traits.Linear && set.Lower == "" && set.Ci == "",
		OwnUnits: s.method.Own.Inequalities.Matrix != nil || s.method.Own.Equalities.Right != nil,
		Memory:   s.method.Engine.Memory, Workers: cmp.Or(set.Workers, runtime.GOMAXPROCS(0)), Ranks: set.team().Size(), Backend: s.method.Backend, Notices: set.Notice,
	}
	if set.Cells != 0 && set.Pitch != 0 && set.Mount == "" {
		o.Field = scanner.Settings(set.Scanner).Field()
	}
	if set.Inspect {
		o.Void = set.DefectSize
	}
	if s.method.Own.Operator != nil {
		_, o.Pixels = s.method.Own.Operator.Dims()
	}
	return o
}
