package population

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/part"
	"github.com/oedbench/oedbench/internal/pick"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// A fixture that is set by hand has about a degree of play.
const usualPlay = "1,0.5"

// An inspection's copies are only scored, so a few will do. A workshop keeps each length to about a thousandth.
const inspectedCopies, locatedPlay, WorkshopStretch = 4, "0.02,0.01", 1e-3

const mostDefects = 1000

// usual is the defaults for images, or those for volumes.
type usual struct {
	meshCopies   int // of a mesh
	loneCopies   int // of an input with one image
	defects      int // in each copy
	mostFlawless int // images of a mesh that differ
	// weighsDefects says that a search lowers the error on the defects too.
	weighsDefects bool
}

func (p *Population) usual() usual {
	return [...]usual{
		// A part's sections differ, so a search on 16 of them fits its angles to those. This leaves it 32.
		2: {meshCopies: 40, defects: 3, mostFlawless: math.MaxInt, weighsDefects: true},
		// The angles change the error on a volume's defects by a few per cent at most, so weighing it only adds noise.
		3: {meshCopies: DefaultCount, loneCopies: DefaultCount, defects: 6, mostFlawless: 1},
	}[p.Shape.Axes()]
}

// copyCount returns how many copies to make.
func (p *Population) copyCount() int {
	switch {
	case p.Copies != nil:
		return *p.Copies
	case p.Void != 0:
		return inspectedCopies
	case p.solid != nil:
		return cmp.Or(p.Slices, p.Count, p.usual().meshCopies)
	case p.Play != "" || p.Defects != nil:
		return DefaultCount
	case len(p.Places) == 1:
		return p.usual().loneCopies
	}
	return 0
}

// HasCopies reports whether the images are varied copies.
func (p *Population) HasCopies() bool { return p.copies != nil && p.copies.Evenly == 0 }

// makeCopy makes one, and returns the pixels of its defects. fine may be nil.
func makeCopy(c *part.Copies, values, fine []float64, number int, turn float64) []int {
	const leastFlaw = 0.1 // of the window that a defect must take from a pixel, for that pixel to belong to it
	made := part.Copy{Values: values, Fine: fine, Flaws: make([]float64, len(values))}
	c.Make(made, number, turn)
	pixels, _ := floats.Find(nil, func(taken float64) bool { return taken >= leastFlaw }, made.Flaws, -1)
	return pixels
}

// makeCopies replaces the images by varied copies of them, if there are to be any.
func (p *Population) makeCopies() error {
	count := p.copyCount()
	switch {
	case count < 0 || p.Defects != nil && (*p.Defects < 0 || *p.Defects > mostDefects):
		return fault.Invalid("--copies must not be negative, and --defects must be from 0 to %d", mostDefects)
	case count == 0:
		return nil
	case p.Pixels != 0:
		return fault.Invalid("copies are turned and shifted on the built-in scanner's grid, so they can't go with an operator")
	}
	c := &part.Copies{Seed: p.Seed, Defects: p.usual().defects}
	if p.Void != 0 {
		p.Play = cmp.Or(p.Play, locatedPlay)
	}
	p.Copies, p.Play, p.Defects = &count, cmp.Or(p.Play, usualPlay), cmp.Or(p.Defects, new(c.Defects))
	degrees, pixels, _ := strings.Cut(p.Play, ",")
	var errDegrees, errPixels error
	c.Degrees, errDegrees = strconv.ParseFloat(strings.TrimSpace(degrees), 64)
	c.Pixels, errPixels = strconv.ParseFloat(strings.TrimSpace(pixels), 64)
	if errDegrees != nil || errPixels != nil || !(c.Degrees >= 0 && c.Degrees <= 360 && c.Pixels >= 0 && c.Pixels <= float64(p.Shape.Across())/4) {
		return fault.Invalid("--play must be DEGREES,PIXELS, from 0 to 360 and from 0 to a quarter of the size, such as %s; got %q", usualPlay, p.Play)
	}
	if p.solid != nil {
		c.Original = p.copies.Original
	} else {
		p.outline, c.Original = p.Outline(), p.asPictures()
	}
	c.Grid, c.Defects, p.copies = p.grid, *p.Defects, c
	if p.Void != 0 {
		c.Void, c.Stretch = p.Void, WorkshopStretch
		if p.solid == nil {
			c.Void /= cmp.Or(p.PixelSize, p.Origin.Spacing, 1) * p.Zoom
		}
	}
	if err := p.setGridImages(count); err != nil {
		return err
	}
	p.defects = make([][]int, count)
	p.eachCopy(p.Places, func(i, number int) {
		p.defects[i] = makeCopy(c, p.Images.RawRowView(i), nil, number, 0)
	})
	p.Notices.Say("%d copies of %s, with %g° and %g pixels of play, and %d defects in each; back end %s", count, p.Shape, c.Degrees, c.Pixels, c.Defects, p.Backend)
	return nil
}

// Originals returns, for each copy, the place of its original among the input's images. It is nil unless the images are copies of several.
func (p *Population) Originals() (originals []int) {
	if !p.HasCopies() || p.solid != nil {
		return nil
	}
	pictures := len(p.copies.Original.(part.Pictures).All)
	for _, number := range p.Places {
		originals = append(originals, int(p.copies.Which(number)*float64(pictures)))
	}
	if slices.Min(originals) == slices.Max(originals) {
		return nil
	}
	return originals
}

// DefectsOf returns the pixels of the defects in the images of these rows, or nil if a search should not weigh any.
func (p *Population) DefectsOf(rows []int) [][]int {
	if !p.HasCopies() || p.copies.Defects == 0 || !p.usual().weighsDefects {
		return nil
	}
	return pick.From(p.defects, rows)
}

// asPictures sets the grid of the images, and returns them at their best resolution.
func (p *Population) asPictures() part.Pictures {
	own := p.sharpest
	p.grid = part.Grid{Shape: p.Shape, Pixel: 1}
	pixel := float64(p.Shape.Across()) / float64(own.Shape.Across())
	return part.Pictures{Grid: part.Grid{Shape: own.Shape, Pixel: pixel}, All: pick.Rows(own.Images, pick.All(len(p.Places)))}
}

// eachCopy calls f for some numbers of copies, with their places in that list. It uses as many workers as have room for a finer grid.
func (p *Population) eachCopy(numbers []int, f func(i, number int)) {
	room := int(float64(p.Memory) / 4 / p.grid.Halved().Bytes(1))
	parallel.Do(max(1, min(p.Workers, room)), len(numbers), func(_, i int) { f(i, numbers[i]) })
}

// Drawn is some images, one in each row: on the population's grid, and on the finer one.
type Drawn struct {
	Images, Fine *mat.Dense
	Defects      [][]int // the pixels of each image's; nil unless they are copies
}

// drawCopies draws those of these numbers, turned by that many more degrees to either side in turn.
// originals, if not nil, has that of each.
func (p *Population) drawCopies(numbers []int, turn float64, originals []int) Drawn {
	rows := func(g part.Grid) *mat.Dense { return mat.NewDense(len(numbers), g.Count(), nil) }
	d := Drawn{rows(p.grid), rows(p.grid.Halved()), make([][]int, len(numbers))}
	p.eachCopy(numbers, func(i, number int) {
		c := *p.copies
		if originals != nil {
			pictures := c.Original.(part.Pictures)
			pictures.All = pictures.All[originals[i]:][:1]
			c.Original = pictures
		}
		d.Defects[i] = makeCopy(&c, d.Images.RawRowView(i), d.Fine.RawRowView(i), number, turn*float64(1-i%2*2))
	})
	return d
}

// Flawless returns what the copies are of, on their grid and on the finer one. It is nil unless they are all of one image or volume.
func (p *Population) Flawless() (values, fine []float64) {
	if !p.HasCopies() || p.Originals() != nil || p.solid != nil && !p.Volume {
		return nil, nil
	}
	made := part.Copy{Values: make([]float64, p.grid.Count()), Fine: make([]float64, p.grid.Halved().Count())}
	part.Copies{Original: p.copies.Original, Grid: p.grid}.Make(made, 0, 0)
	return made.Values, made.Fine
}
