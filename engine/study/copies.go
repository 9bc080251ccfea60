package study

import (
	"cmp"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/internal/part"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// The defaults of copies. A fixture that is set by hand has about a degree of play.
const (
	usualPlay                        = "1,0.5"
	usualDefects, usualVolumeDefects = 3, 6
	// A part's sections differ, so a search on 16 of them fits its angles to those. This leaves it 32.
	usualSections = 40
	mostDefects   = 1000
)

// copyCount returns how many copies to make. Only a mesh and a single volume get any by default.
func (s *Study) copyCount() int {
	set := &s.Settings
	switch {
	case set.Copies != nil:
		return *set.Copies
	case s.solid != nil && s.grid.IsPlane():
		return cmp.Or(set.Slices, set.Count, usualSections)
	case s.solid != nil:
		return cmp.Or(set.Count, DefaultCount)
	case set.Play != "" || set.Defects != nil || s.Source.Depth != 0 && s.Source.Count == 1:
		return DefaultCount
	}
	return 0
}

// hasCopies reports whether the images are varied copies.
func (s *Study) hasCopies() bool { return s.copies != nil && s.copies.Evenly == 0 }

// makeCopies replaces the images by varied copies of them, if there are to be any.
func (s *Study) makeCopies() error {
	set, count := &s.Settings, s.copyCount()
	switch {
	case count < 0 || set.Defects != nil && (*set.Defects < 0 || *set.Defects > mostDefects):
		return invalid("--copies must not be negative, and --defects must be from 0 to %d", mostDefects)
	case count == 0:
		return nil
	case s.matrix != nil:
		return invalid("copies are turned and shifted on the built-in scanner's grid, so they can't go with an operator")
	}
	c := &part.Copies{Seed: set.Seed, Defects: usualDefects}
	if s.Source.Depth != 0 {
		c.Defects = usualVolumeDefects
	}
	set.Copies, set.Play, set.Defects = &count, cmp.Or(set.Play, usualPlay), cmp.Or(set.Defects, new(c.Defects))
	degrees, pixels, _ := strings.Cut(set.Play, ",")
	var errDegrees, errPixels error
	c.Degrees, errDegrees = strconv.ParseFloat(strings.TrimSpace(degrees), 64)
	c.Pixels, errPixels = strconv.ParseFloat(strings.TrimSpace(pixels), 64)
	if errDegrees != nil || errPixels != nil || !(c.Degrees >= 0 && c.Degrees <= 360 && c.Pixels >= 0 && c.Pixels <= float64(max(s.Source.Height, s.Source.Width))/4) {
		return invalid("--play must be DEGREES,PIXELS, from 0 to 360 and from 0 to a quarter of the size, such as %s; got %q", usualPlay, set.Play)
	}
	if s.solid != nil {
		c.Original = s.copies.Original
	} else {
		s.outline, c.Original = s.meanImage(), s.asPictures()
	}
	c.Grid, c.Defects, s.copies = s.grid, *set.Defects, c
	if err := s.setGridImages(count); err != nil {
		return err
	}
	s.defects = make([][]int, count)
	s.eachCopy(s.places, func(i, number int) {
		made := part.Copy{Values: s.images.Images.RawRowView(i), Flaws: make([]float64, s.grid.Count())}
		c.Make(made, number, 0)
		s.defects[i], _ = floats.Find(nil, func(taken float64) bool { return taken >= leastFlaw }, made.Flaws, -1)
	})
	set.notice("%d copies of %s, with %g° and %g pixels of play, and %d defects in each; back end %s", count, s.Source.shape(), c.Degrees, c.Pixels, c.Defects, s.backend)
	return nil
}

// defectsOf returns the pixels of the defects in a problem's images, or nil if those are no copies with defects.
// It is nil for volumes too: the angles change the error on their defects by a few per cent at most, so weighing it only adds noise.
func (s *Study) defectsOf(p *engine.Problem) (defects [][]int) {
	if s.hasCopies() && s.copies.Defects > 0 && s.grid.IsPlane() {
		for _, row := range p.Indices() {
			defects = append(defects, s.defects[row])
		}
	}
	return defects
}

// asPictures sets the grid of the images, and returns them at their best resolution.
func (s *Study) asPictures() part.Pictures {
	own := s.unresampled
	s.grid = part.Grid{Depth: max(s.Source.Depth, 1), Height: s.Source.Height, Width: s.Source.Width, Pixel: 1}
	pictures := part.Pictures{Grid: part.Grid{Depth: max(s.fineDepth, 1), Height: own.Height / max(s.fineDepth, 1), Width: own.Width}}
	pictures.Pixel = float64(max(s.grid.Height, s.grid.Width)) / float64(max(pictures.Height, pictures.Width))
	for i := range s.Source.Count {
		pictures.All = append(pictures.All, own.Images.RawRowView(i))
	}
	return pictures
}

// meanImage returns the mean of the images, or of all the slices of the volumes.
func (s *Study) meanImage() []float64 {
	all := s.images.Images.RawMatrix().Data
	mean := make([]float64, s.Source.Height*s.Source.Width)
	for from := 0; from < len(all); from += len(mean) {
		floats.AddScaled(mean, float64(len(mean))/float64(len(all)), all[from:][:len(mean)])
	}
	return mean
}

// eachCopy calls f for some numbers of copies, with their places in that list. It uses as many workers as have room for a finer grid.
func (s *Study) eachCopy(numbers []int, f func(i, number int)) {
	room := int(float64(s.engine.Memory) / 4 / imageBytes(1, 1, s.grid.Halved().Count()))
	parallel.Do(max(1, min(s.workers(), room)), len(numbers), func(_, i int) { f(i, numbers[i]) })
}

// drawn is some copies, one in each row.
type drawn struct{ images, fine, flaws *mat.Dense }

// drawCopies draws those of these numbers, turned by that many more degrees to either side in turn.
func (s *Study) drawCopies(numbers []int, turn float64) drawn {
	rows := func(g part.Grid) *mat.Dense { return mat.NewDense(len(numbers), g.Count(), nil) }
	d := drawn{rows(s.grid), rows(s.grid.Halved()), rows(s.grid)}
	s.eachCopy(numbers, func(i, number int) {
		s.copies.Make(part.Copy{Values: d.images.RawRowView(i), Fine: d.fine.RawRowView(i), Flaws: d.flaws.RawRowView(i)}, number, turn*float64(1-i%2*2))
	})
	return d
}

// freshNumbers returns those of copies that no search has seen.
func freshNumbers(first, count int) []int {
	numbers := make([]int, count)
	for i := range numbers {
		numbers[i] = firstFresh + first + i
	}
	return numbers
}

// simulateCopies sets up the finer grid. Its images are drawn when they are needed, unless all the data come from there.
func (s *Study) simulateCopies() error {
	fine := s.grid.Halved()
	refined, err := s.scanner.Refined(fine.Height, fine.Width)
	if err != nil {
		return invalid("%w", err)
	}
	s.fine, s.fineWidth = engine.Simulation{Model: refined}, fine.Width
	// Data that fit the grid exactly flatter some angles, and ask for a far smaller α or λ than any real scan does.
	need := imageBytes(s.Source.Count, 1, fine.Count())
	cheap := s.purpose == forSearch && s.hasCopies() && 8*need < float64(s.engine.Memory)
	if set := &s.Settings; (set.tunes() || cheap) && s.traits.OverImages && !set.isGiven("fine") {
		set.Fine = true
	}
	if !s.Settings.Fine {
		return nil
	}
	if 2*need > float64(s.engine.Memory) {
		return invalid("not enough memory for %d copies on a finer grid; give --fine=false, or lower --size or --copies", s.Source.Count)
	}
	s.fine.Images = s.fineImages(s.places)
	s.engine.Simulation = s.fine
	return nil
}

// fineImages returns the images in these rows, on the finer grid.
func (s *Study) fineImages(rows []int) *mat.Dense {
	if s.fine.Images == nil {
		return s.drawCopies(rows, 0).fine
	}
	return rowsOf(s.fine.Images, rows)
}

func rowsOf(all *mat.Dense, rows []int) *mat.Dense {
	picked := mat.NewDense(len(rows), all.RawMatrix().Cols, nil)
	for i, row := range rows {
		picked.SetRow(i, all.RawRowView(row))
	}
	return picked
}
