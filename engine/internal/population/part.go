package population

import (
	"cmp"
	"maps"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine/internal/drawing"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/format/mesh"
	"github.com/oedbench/oedbench/internal/format/raster"
	"github.com/oedbench/oedbench/internal/output/text"
	"github.com/oedbench/oedbench/internal/part"
	"github.com/oedbench/oedbench/internal/pick"
	"github.com/oedbench/oedbench/internal/rigid"
	"github.com/oedbench/oedbench/internal/system/memory"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// BuiltInPart is the name of a mesh that needs no file. A file or a folder of that name comes first.
const BuiltInPart = "bracket"

// usualSide is the default size of a mesh's grid.
const usualSide = 64

func isBuiltInPart(path string) bool {
	_, err := os.Stat(path)
	return path == BuiltInPart && err != nil
}

// IsPart reports whether an input is a mesh.
func IsPart(path string) bool { return isBuiltInPart(path) || mesh.Is(path) }

// axisNames are those of a mesh.
var axisNames = []string{"x", "y", "z"}

func (p *Population) upAxis() int { return slices.Index(axisNames, cmp.Or(strings.ToLower(p.Up), "z")) }

// MeshAxes returns a mesh's own names for our x, y and z.
func (p *Population) MeshAxes() [3]string {
	up := p.upAxis()
	return [3]string{axisNames[(up+1)%3], axisNames[(up+2)%3], axisNames[up]}
}

// openPart reads a mesh, and chooses its grid.
func (p *Population) openPart(path string) (err error) {
	unit, errNumber := strconv.ParseFloat(p.Units, 64)
	if errNumber != nil {
		unit = raster.Millimetres(p.Units)
	}
	switch {
	case p.upAxis() < 0:
		return fault.Invalid("--up must be x, y or z, got %q", p.Up)
	case p.Units != "" && !(unit >= 1e-9 && unit <= 1e9):
		return fault.Invalid("--units must be mm, cm, m, um, inch, or a positive number of mm, got %q", p.Units)
	case p.Pixels != 0 || p.Variable != "" || p.Axis != "":
		return fault.Invalid("--operator, --variable and --axis are not for a mesh")
	}
	m := part.Bracket()
	if !isBuiltInPart(path) {
		m, err = mesh.Read(path)
	}
	if err == nil {
		p.solid, err = part.NewSolid(m, p.upAxis(), cmp.Or(unit, m.Unit, 1))
	}
	if err != nil {
		return fault.Invalid("%s: %w", path, err)
	}
	size := p.Size
	if p.PixelSize == 0 {
		size = cmp.Or(size, usualSide)
	}
	p.grid = p.solid.Fit(size, p.PixelSize, p.Volume)
	p.Origin.Spacing, p.Zoom = p.grid.Pixel, 1
	p.describePart(len(m.Triangles), unit == 0 && m.Unit == 0)
	if !isBuiltInPart(path) {
		p.describeBodies(m)
	}
	if err := p.checkPartFits(); err != nil {
		return err
	}
	p.Shape, p.Places = p.grid.Shape, []int{0}
	return p.kind.checkGrid(p)
}

// describePart says what was read and repaired.
func (p *Population) describePart(triangles int, assumedUnit bool) {
	solid, axes := p.solid, p.MeshAxes()
	p.PartSize = &[3]float64{solid.Size.X, solid.Size.Y, solid.Size.Z}
	unit := ""
	if assumedUnit {
		unit = " The file has no unit, so mm is assumed; --units gives another."
	}
	p.Notices.Say("%s: %s; the part measures %.4g × %.4g × %.4g mm along its %s, %s and %s, and turns about the last.%s", p.Origin.Name,
		text.Count(triangles, "triangle"), solid.Size.X, solid.Size.Y, solid.Size.Z, axes[0], axes[1], axes[2], unit)
	if solid.Flipped > 0 {
		p.Notices.Say("Turned over %s that faced the wrong way.", text.Count(solid.Flipped, "triangle"))
	}
	if solid.Holes > 0 {
		p.Notices.Say("Closed %s in the mesh, with %.2g %% of its surface.", text.Count(solid.Holes, "hole"), 100*solid.HoleShare)
	}
}

// describeBodies says what of a file was taken for material, where that is not plain.
func (p *Population) describeBodies(m *mesh.Mesh) {
	if m.Doubt != "" {
		p.Notices.Say("%s", m.Doubt)
	}
	if cutters := m.Cutters(); cutters > 0 {
		p.Notices.Say("Cut out %s.", text.Count(cutters, "negative part"))
	}
	for _, kind := range slices.Sorted(maps.Keys(m.LeftOut)) {
		p.Notices.Say("Left out %s, as no material.", text.Count(m.LeftOut[kind], kind))
	}
	switch {
	case p.solid.Buried > 0:
		p.Notices.Say("Took %s wholly inside the part for material. If a cavity is meant, turn its faces inwards, or subtract it in your CAD program.",
			text.Count(p.solid.Buried, "closed shell"))
	case p.solid.United:
		p.Notices.Say("United the bodies that overlap.")
	}
}

const unitsHint = "if the mesh is in another unit, give --units"

func (p *Population) errOutsideGrid() error {
	return fault.Invalid("%s does not fit: it is %.4g mm across and %.4g mm high, and the grid has %d pixels of %.4g mm; raise --size, leave out --pixel-size, or %s",
		p.Origin.Name, 2*p.solid.Radius, p.solid.Size.Z, max(p.grid.Width, p.grid.Depth), p.grid.Pixel, unitsHint)
}

// checkPartFits refuses a part that is larger than the scanner's field or than the grid, and questions one that is far smaller.
func (p *Population) checkPartFits() error {
	const tiny = 0.05
	across, field := 2*p.solid.Radius, p.Field
	switch {
	case field != 0 && across > field:
		return fault.Invalid("%s does not fit: it is %.4g mm across as it turns, and the scanner's field is %.4g mm; %s, or else move the axis away from the source with --source-axis",
			p.Origin.Name, across, field, unitsHint)
	case p.SourceAxis != 0 && float64(p.grid.Width)*p.grid.Pixel/math.Sqrt2 >= p.SourceAxis:
		return fault.Invalid("%s does not fit: it is %.4g mm across as it turns, and the source is %.4g mm from the axis; %s", p.Origin.Name, across, p.SourceAxis, unitsHint)
	case across > float64(p.grid.Width)*p.grid.Pixel:
		return p.errOutsideGrid()
	case across < tiny*field:
		p.Notices.Say("The part is %.4g mm across, and the scanner's field is %.4g mm; %s.", across, field, unitsHint)
	}
	return nil
}

// setGridImages makes room for that many images of the grid, in the place of any others.
func (p *Population) setGridImages(count int) error {
	g := p.grid
	const working = 5 // for a copy on the finer grid
	if need := g.Bytes(count + working); need > float64(p.Memory) {
		return fault.Invalid("%s: not enough memory: %s of %d×%d×%d would need %s, and the budget is %s; lower --size or --copies",
			p.Origin.Name, text.Count(count, "grid"), g.Depth, g.Height, g.Width, memory.Format(need), memory.Format(float64(p.Memory)))
	}
	p.Images, p.Places, p.considered = mat.NewDense(count, g.Count(), nil), pick.All(count), 0
	p.sharpest = p.Stack
	return nil
}

// drawFlawless makes the images those of the mesh itself: one volume, or slices at equal steps.
func (p *Population) drawFlawless() error {
	count, sections := min(cmp.Or(p.Slices, p.Count, DefaultCount), p.usual().mostFlawless), p.solid.Sections()
	if err := p.setGridImages(count); err != nil {
		return err
	}
	p.copies = &part.Copies{Original: sections, Grid: p.grid, Evenly: count}
	parallel.Do(p.Workers, count, func(_, i int) { sections.Draw(p.Images.RawRowView(i), p.grid, part.Pose{}, p.copies.Which(i)) })
	p.outline = p.Outline()
	return nil
}

// A part with more than this share of its material in thin walls gets a notice. Sharp edges have a little.
const muchThin = 0.005

// preparePart draws the flawless images, whose air is 0 and whose material is 1.
func (p *Population) preparePart() error {
	if w := p.Options.Window; w != "" && w != "none" && w != "0:1" {
		return fault.Invalid("a mesh's air is 0 and its material 1, so it takes no --window")
	}
	if err := p.drawFlawless(); err != nil {
		return err
	}
	p.Window, p.Span = &[2]float64{0, 1}, 1
	var thin, all float64
	for i := range len(p.Places) {
		own, material := p.grid.Thin(p.Images.RawRowView(i))
		thin, all = thin+own, all+material
	}
	if thin > muchThin*all {
		p.Notices.Say("%.2g %% of the material is in walls thinner than a pixel of %.3g mm, which come out grey; a larger --size resolves them.", 100*thin/all, p.grid.Pixel)
	}
	if p.copyCount() == 0 {
		p.Notices.Say("%s of %s, with pixels of %.4g mm; back end %s", text.Count(len(p.Places), "flawless "+p.Shape.Noun()), p.Shape, p.grid.Pixel, p.Backend)
	}
	return nil
}

// Drawing returns the flawless part, in mm: a mesh, or the first volume or image with pixels of that side. Those must have been prepared.
func (p *Population) Drawing(pixel float64) (*drawing.Drawing, error) {
	if p.solid != nil {
		return drawing.OfMesh(p.solid), nil
	}
	g, values := part.Grid{Shape: p.Shape, Pixel: pixel}, p.Images.RawRowView(0)
	if p.HasCopies() {
		own := p.copies.Original.(part.Pictures)
		g, values = part.Grid{Shape: own.Shape, Pixel: pixel * own.Pixel}, own.All[0]
	}
	// The greatest value of a scan is a spike of noise, so the material is the median of the upper half.
	sorted := slices.Sorted(slices.Values(values))
	half, _ := slices.BinarySearch(sorted, sorted[len(sorted)-1-len(sorted)/2000]/2)
	values = slices.Clone(values)
	floats.Scale(1/cmp.Or(sorted[(half+len(sorted))/2], sorted[len(sorted)-1], 1), values)
	if d := drawing.OfVoxels(g, values); d != nil {
		return d, nil
	}
	return nil, fault.Invalid("%s shows no part: its values must be higher in the material than in the air", p.Origin.Name)
}

// FromFile returns the pose that takes a point of the user's coordinates to the grid's. Those of a volume count from its middle.
func (p *Population) FromFile() rigid.Pose {
	if p.solid == nil {
		return rigid.Still
	}
	return p.solid.FromFile
}
