// Package population makes the images that a job works on. It reads the originals, windows and resamples them,
// and may replace them by varied copies. It also draws fresh images for a verdict.
package population

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/grid"
	"github.com/oedbench/oedbench/internal/input/stack"
	"github.com/oedbench/oedbench/internal/output/text"
	"github.com/oedbench/oedbench/internal/part"
	"github.com/oedbench/oedbench/internal/pick"
)

// Options say how. Most are the fields of study.Settings with the same names.
type Options struct {
	Window, Variable, Axis, Raw, Up, Units, Play string
	Size, Count, Slices                          int
	Copies, Defects                              *int
	PixelSize                                    float64
	Seed                                         uint64
	Volume, Fine, FlipY                          bool

	// Void, if not zero, makes the copies those of an inspection: with voids of that many mm, a workshop's deviations, and the play that is left of a pose that was found.
	Void float64

	Purpose Purpose
	// Scored says that the criterion reconstructs the images, and Bounded that it does so with the built-in lower bound alone.
	Scored, Bounded bool
	// OwnUnits says that constraints are in the images' own units, so that there is no window by default.
	OwnUnits bool
	// Pixels is the number of columns of a user's operator, or zero for the built-in scanner.
	Pixels int
	// A mesh must fit in the diameter of the scanner's field, and keep clear of the source. Either may be zero.
	Field, SourceAxis float64

	Memory         int64
	Workers, Ranks int
	Backend        string // for the notice of what was read
	Notices        text.Notices
}

// Purpose is what the images are for, which decides what is kept of them.
type Purpose int

// The purposes.
const (
	ForScoring    Purpose = iota
	ForSearch             // without empty images, and with a finer grid for the verdict
	ForProjecting         // nothing is reconstructed
	ForImages             // no problem is built
)

// DefaultCount is the number of images of a built-in set.
const DefaultCount = 20

// Origin is study.Origin.
type Origin struct {
	Name      string
	BuiltIn   bool
	Seed      uint64
	Volume    bool
	Spacing   float64
	Stored    [2]int
	Thickness float64
	Padding   *float64
	Axes, Up  string
	FlipY     bool
}

// Stack is images or volumes of one shape, one in each row.
type Stack struct {
	Shape  grid.Shape
	Images *mat.Dense
}

// Population is a job's images. One that is opened knows their shape, and Prepare or KeepStored then gives it their values.
type Population struct {
	Options // with the defaults of copies filled in
	Stack
	Origin   Origin
	Places   []int       // of each image in the input
	Window   *[2]float64 // the values that were mapped to 0 and 1; nil if the values were kept
	PartSize *[3]float64 // of a mesh's bounding box, in mm
	Zoom     float64     // the side of a pixel, in the input's pixels
	Span     float64     // of the windowed values, before they were resampled
	// Transposed says that the pixels are in MATLAB's order, and that Shape is that of the images' transposes.
	Transposed bool
	// Stretched says that the input's voxels were no cubes.
	Stretched bool
	// Finer is the same images on the grid that simulates data, if there is one. It may have a shape alone: then FinerRows draws them.
	Finer Stack

	kind kind
	// Of pictures. The first two are dropped once they are read, as they may hold the caller's array.
	source     *stack.Source
	reopen     func(stack.Options) (*stack.Source, error)
	survey     *stack.Survey
	considered int   // the images of the input, of which Places may leave some out; zero if those are no places in it
	sharpest   Stack // the input's own grid, or a coarser one if that is too large, or the images if no other is needed

	solid   *part.Solid  // of a mesh, or nil
	grid    part.Grid    // of a mesh's images, and of copies
	copies  *part.Copies // what makes the images of a mesh, or the copies; otherwise nil
	defects [][]int      // by copy, the pixels that they have changed
	heldOut []int        // the originals that fresh copies are made of; nil for all
	outline []float64    // the mean of the slices before any copies; nil if there are none
}

// kind holds all that differs between an input whose slices are images, and one whose slices make up volumes.
type kind interface {
	// adjust completes the options of reading.
	adjust(o *stack.Options)
	// measure sets the shape, the zoom and the places by the input's headers alone, and refuses what can't fit in memory.
	measure(p *Population) error
	// checkGrid refuses a mesh's grid that is too low, or can't fit in memory.
	checkGrid(p *Population) error
	// placesWithObject looks through the whole input, if only a part was read. It is nil if that fails.
	placesWithObject(p *Population) []int
	// leaveOutEmpty drops the images without an object, if others have one.
	leaveOutEmpty(p *Population)
	// sharperShape returns that of a finer grid to keep the input on too, or zero.
	sharperShape(p *Population) grid.Shape
	// store puts the k-th slice that is read in a stack, whose height and width it has.
	store(p *Population, dst *mat.Dense, k int, slice []float64)
}

func newPopulation(o Options, origin Origin) *Population {
	p := &Population{Options: o, Origin: origin, kind: images{}}
	if o.Volume {
		p.kind = volumes{}
	}
	return p
}

// Prepare gives the images the values that a study scores: in the window, and maybe as varied copies.
func (p *Population) Prepare() error {
	prepare := p.preparePictures
	if p.solid != nil {
		prepare = p.preparePart
	}
	err := prepare()
	p.source, p.reopen = nil, nil
	if err != nil {
		return err
	}
	return p.makeCopies()
}

// KeepStored gives the images the values that the input has, without a window. Of a mesh it gives flawless images.
func (p *Population) KeepStored() error {
	if p.solid != nil {
		return p.drawFlawless()
	}
	return p.decodeStored()
}

// IsMesh reports whether the input is one.
func (p *Population) IsMesh() bool { return p.solid != nil }

// UprightShape returns the shape as the user knows it.
func (p *Population) UprightShape() grid.Shape {
	if p.Transposed {
		return grid.Image(p.Shape.Width, p.Shape.Height)
	}
	return p.Shape
}

// Upright returns an image row by row.
func (p *Population) Upright(image []float64) []float64 {
	if !p.Transposed {
		return image
	}
	return mat.DenseCopyOf(mat.NewDense(p.Shape.Height, p.Shape.Width, image).T()).RawMatrix().Data
}

// Outline returns the mean of the images, or of all the slices of the volumes, before any copies were made.
func (p *Population) Outline() []float64 {
	if p.outline != nil {
		return p.outline
	}
	all := p.Images.RawMatrix().Data
	mean := make([]float64, p.Shape.Slice().Count())
	for slice := range slices.Chunk(all, len(mean)) {
		floats.AddScaled(mean, float64(len(mean))/float64(len(all)), slice)
	}
	return mean
}

// KeptRows returns, of the right sides of the setting ce or ci that were given for each image of the input, those of the images that are kept.
func (p *Population) KeptRows(name string, right *mat.Dense) (*mat.Dense, error) {
	if right == nil || right.RawMatrix().Rows == 1 || p.considered == 0 || p.considered == len(p.Places) {
		return right, nil
	}
	if rows, _ := right.Dims(); rows != p.considered {
		return nil, fault.Invalid("--%s-rhs has %d right sides, and needs one, or one for each of the input's %d images", name, rows, p.considered)
	}
	return pick.CopyRows(right, p.Places), nil
}
