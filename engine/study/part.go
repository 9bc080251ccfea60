package study

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/oedbench/oedbench/internal/format/mesh"
	"github.com/oedbench/oedbench/internal/format/raster"
	"github.com/oedbench/oedbench/internal/input/stack"
	"github.com/oedbench/oedbench/internal/output/text"
	"github.com/oedbench/oedbench/internal/part"
	"github.com/oedbench/oedbench/internal/system/memory"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// BuiltInPart is the name of a mesh that needs no file. A file or a folder of that name comes first.
const BuiltInPart = "bracket"

// usualSide is the default size of a mesh's grid.
const usualSide = 64

func (p Path) isBuiltInPart() bool {
	_, err := os.Stat(string(p))
	return p == BuiltInPart && err != nil
}

// isPart reports whether the input is a mesh.
func (p Path) isPart() bool { return p.isBuiltInPart() || mesh.Is(string(p)) }

// axisNames are those of a mesh.
var axisNames = []string{"x", "y", "z"}

func (s *Settings) upAxis() int { return slices.Index(axisNames, cmp.Or(strings.ToLower(s.Up), "z")) }

// readPart reads a mesh, and chooses its grid.
func (s *Study) readPart(path string) (err error) {
	set := &s.Settings
	unit, errNumber := strconv.ParseFloat(set.Units, 64)
	if errNumber != nil {
		unit = raster.Millimetres(set.Units)
	}
	switch {
	case set.upAxis() < 0:
		return invalid("--up must be x, y or z, got %q", set.Up)
	case set.Units != "" && !(unit >= 1e-9 && unit <= 1e9):
		return invalid("--units must be mm, cm, m, um, inch, or a positive number of mm, got %q", set.Units)
	case s.matrix != nil || set.Variable != "" || set.Axis != "":
		return invalid("--operator, --variable and --axis are not for a mesh")
	}
	m := part.Bracket()
	if !Path(path).isBuiltInPart() {
		m, err = mesh.Read(path)
	}
	if err == nil {
		s.solid, err = part.NewSolid(m, set.upAxis(), cmp.Or(unit, m.Unit, 1))
	}
	if err != nil {
		return invalid("%s: %w", path, err)
	}
	size := set.Size
	if set.PixelSize == 0 {
		size = cmp.Or(size, usualSide)
	}
	s.grid = s.solid.Fit(size, set.PixelSize, set.Volume)
	s.origin.Spacing, s.zoom = s.grid.Pixel, 1
	s.describePart(len(m.Triangles), unit == 0 && m.Unit == 0)
	if err := s.checkPartFits(); err != nil || !set.Volume {
		return err
	}
	s.Source.Name, s.Source.Count, s.Source.Depth, s.Source.Height, s.Source.Width = path, 1, s.grid.Depth, s.grid.Height, s.grid.Width
	return s.checkVolumeScan()
}

// describePart says what was read and repaired.
func (s *Study) describePart(triangles int, assumedUnit bool) {
	set, solid, up := &s.Settings, s.solid, s.Settings.upAxis()
	s.Source.PartSize = &[3]float64{solid.Size.X, solid.Size.Y, solid.Size.Z}
	unit := ""
	if assumedUnit {
		unit = " The file has no unit, so mm is assumed; --units gives another."
	}
	set.notice("%s: %s; the part measures %.4g × %.4g × %.4g mm along its %s, %s and %s, and turns about the last.%s", s.origin.Name,
		text.Count(triangles, "triangle"), solid.Size.X, solid.Size.Y, solid.Size.Z, axisNames[(up+1)%3], axisNames[(up+2)%3], axisNames[up], unit)
	if solid.Flipped > 0 {
		set.notice("Turned over %s that faced the wrong way.", text.Count(solid.Flipped, "triangle"))
	}
	if solid.Holes > 0 {
		set.notice("Closed %s in the mesh, with %.2g %% of its surface.", text.Count(solid.Holes, "hole"), 100*solid.HoleShare)
	}
}

// checkPartFits refuses a part that is larger than the scanner's field or than the grid, and questions one that is far smaller.
func (s *Study) checkPartFits() error {
	const hint, tiny = "if the mesh is in another unit, give --units", 0.05
	set, across := &s.Settings, 2*s.solid.Radius
	switch field := set.field(); {
	case set.Cells != 0 && set.Pitch != 0 && across > field:
		return invalid("%s does not fit: it is %.4g mm across as it turns, and the scanner's field is %.4g mm; %s, or else move the axis away from the source with --source-axis",
			s.origin.Name, across, field, hint)
	case set.SourceAxis != 0 && float64(s.grid.Width)*s.grid.Pixel/math.Sqrt2 >= set.SourceAxis:
		return invalid("%s does not fit: it is %.4g mm across as it turns, and the source is %.4g mm from the axis; %s", s.origin.Name, across, set.SourceAxis, hint)
	case across > float64(s.grid.Width)*s.grid.Pixel || set.Volume && s.solid.Size.Z > float64(s.grid.Depth)*s.grid.Pixel:
		return invalid("%s does not fit: it is %.4g mm across and %.4g mm high, and the grid has %d pixels of %.4g mm; raise --size, leave out --pixel-size, or %s",
			s.origin.Name, across, s.solid.Size.Z, max(s.grid.Width, s.grid.Depth), s.grid.Pixel, hint)
	case set.Cells != 0 && across < tiny*field:
		set.notice("The part is %.4g mm across, and the scanner's field is %.4g mm; %s.", across, field, hint)
	}
	return nil
}

// setGridImages makes room for that many images of the grid, in the place of any others.
func (s *Study) setGridImages(count int) error {
	g := s.grid
	const working = 5 // for a copy on the finer grid
	if need := imageBytes(count+working, g.Depth*g.Height, g.Width); need > float64(s.engine.Memory) {
		return invalid("%s: not enough memory: %s of %d×%d×%d would need %s, and the budget is %s; lower --size or --copies",
			s.origin.Name, text.Count(count, "grid"), g.Depth, g.Height, g.Width, memory.Format(need), memory.Format(float64(s.engine.Memory)))
	}
	s.images, s.places = stack.New(count, g.Depth*g.Height, g.Width), spreadPlaces(count, count)
	s.unresampled, s.Source.Count, s.Source.Height, s.Source.Width = s.images, count, g.Height, g.Width
	if !g.IsPlane() {
		s.Source.Depth = g.Depth
	}
	return nil
}

// drawFlawless makes the images those of the mesh itself: one volume, or slices at equal steps.
func (s *Study) drawFlawless() error {
	count, sections := cmp.Or(s.Settings.Slices, s.Settings.Count, DefaultCount), s.solid.Sections()
	if !s.grid.IsPlane() {
		count = 1
	}
	if err := s.setGridImages(count); err != nil {
		return err
	}
	s.copies = &part.Copies{Original: sections, Grid: s.grid, Evenly: count}
	parallel.Do(s.workers(), count, func(_, i int) { sections.Draw(s.images.Images.RawRowView(i), s.grid, part.Pose{}, s.copies.Which(i)) })
	s.outline = s.meanImage()
	return nil
}

// A part with more than this share of its material in thin walls gets a notice. Sharp edges have a little.
const muchThin = 0.005

// preparePart draws the flawless images, whose air is 0 and whose material is 1.
func (s *Study) preparePart() error {
	if w := s.Settings.Window; w != "" && w != "none" && w != "0:1" {
		return invalid("a mesh's air is 0 and its material 1, so it takes no --window")
	}
	if err := s.drawFlawless(); err != nil {
		return err
	}
	s.Source.Window, s.span = &[2]float64{0, 1}, 1
	var thin, all float64
	for i := range s.Source.Count {
		own, material := s.grid.Thin(s.images.Images.RawRowView(i))
		thin, all = thin+own, all+material
	}
	if thin > muchThin*all {
		s.Settings.notice("%.2g %% of the material is in walls thinner than a pixel of %.3g mm, which come out grey; a larger --size resolves them.", 100*thin/all, s.grid.Pixel)
	}
	if s.copyCount() == 0 {
		s.Settings.notice("%s of %s, with pixels of %.4g mm; back end %s", text.Count(s.Source.Count, "flawless "+s.Source.noun()), s.Source.shape(), s.grid.Pixel, s.backend)
	}
	return nil
}

func (s Source) noun() string {
	if s.Depth != 0 {
		return "volume"
	}
	return "image"
}

func (s Source) shape() string {
	if s.Depth != 0 {
		return fmt.Sprintf("%d×%d×%d", s.Depth, s.Height, s.Width)
	}
	return fmt.Sprintf("%d×%d", s.Height, s.Width)
}
