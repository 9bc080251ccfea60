package report

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/drawing"
	"github.com/oedbench/oedbench/engine/internal/geometry"
	"github.com/oedbench/oedbench/engine/internal/judge"
	"github.com/oedbench/oedbench/engine/internal/population"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/format/mesh"
	"github.com/oedbench/oedbench/internal/output/outfile"
	"github.com/oedbench/oedbench/internal/rigid"
)

// Scene is what a plan's folder needs beside its text.
type Scene struct {
	Judge   judge.Judge
	Scanner *tomo.Scanner // nil for an operator
	Taken   []float64
	Sectors []engine.Sector
	MaxTilt float64
	Order   []int         // the places of the plan's Order
	Vectors [][12]float64 // of its views; may be nil
	// Drawing is nil unless the part has a mount of its own, which is Pose.
	Drawing     *drawing.Drawing
	Pose        rigid.Pose
	Convergence []float64 // the best risk after each evaluation
}

// Save writes angles.csv, report.html and any order.csv, mounted.stl and vectors.txt in a folder. The settings are by their flags.
func (p Plan) Save(ctx context.Context, folder string, s Scene, settings map[string]any) error {
	save := func(name string, write func(io.Writer) error) error {
		return outfile.Save(filepath.Join(folder, name), write)
	}
	errAngles := save("angles.csv", ViewsAsCSV(p.Design))
	page, err := p.page(ctx, s, settings)
	if err == nil {
		err = save("report.html", page.Write)
	}
	err = errors.Join(errAngles, err)
	if err == nil && s.Order != nil {
		err = save("order.csv", ViewsAsCSV(p.Pick(s.Order)))
	}
	if err == nil && s.Drawing != nil && s.Drawing.Triangles != nil {
		mounted := s.Drawing.Moved(s.Pose)
		err = save("mounted.stl", func(w io.Writer) error { return mesh.WriteSTL(w, mounted.Points, mounted.Triangles) })
	}
	if err == nil && s.Vectors != nil {
		err = save("vectors.txt", s.writeVectors)
	}
	return err
}

// ViewsAsCSV returns the function that writes a design with a header.
func ViewsAsCSV(d design.Design) func(io.Writer) error {
	columns := 1 + d.Motions()
	records := [][]string{[]string{"angle", "weight", "tilt"}[:columns]}
	for j, angle := range d.Angles {
		record := []string{strconv.FormatFloat(angle, 'f', -1, 64), strconv.FormatFloat(d.Weight(j), 'g', -1, 64), strconv.FormatFloat(d.Tilt(j), 'f', -1, 64)}
		records = append(records, record[:columns])
	}
	return WriteTable(records)
}

// writeVectors writes a line for each view, as numpy.loadtxt reads them.
func (s Scene) writeVectors(w io.Writer) error {
	g, kind := s.Scanner.Geometry(), "cone_vec: the source"
	if g.SourceToAxis == 0 {
		kind = "parallel3d_vec: the rays' direction"
	}
	text := fmt.Sprintf("# ASTRA's %s, the detector's middle, the next cell and the next row, for %d rows of %d cells\n", kind, g.Rows, g.Rays)
	for _, numbers := range s.Vectors {
		text += strings.Trim(fmt.Sprint(numbers), "[]") + "\n"
	}
	_, err := io.WriteString(w, text)
	return err
}

func (p Plan) page(ctx context.Context, s Scene, settings map[string]any) (page Page, err error) {
	images, kind := s.Judge.Population, p.bestUsual()
	shape, baseline := images.UprightShape(), p.Baselines[kind.Key]
	page = Page{
		Title: images.Origin.Name, Verdict: p.conclusion(), Tables: p.tables(), Convergence: s.Convergence,
		Angles: p.Angles, Weights: p.Weights, Tilts: p.Tilts, MaxTilt: s.MaxTilt, Order: s.Order, Taken: s.Taken,
		BaselineName: kind.Label, BaselineAngles: baseline.Angles, BaselineTilts: baseline.Tilts,
		Depth: shape.DepthOrZero(), Height: shape.Height, Width: shape.Width, HeldOut: p.Verdict != nil,
		Histogram: newHistogram(images.Survey(), images.Window),
	}
	if s.Scanner != nil {
		page.Period, page.Mount = s.Scanner.Period(), newMount(images, s.Scanner.Geometry(), p.Angles)
	}
	if s.Drawing != nil && !s.Drawing.IsFlat() {
		page.Mount, page.Sections = nil, []Section{p.mounting(s)}
	}
	for _, sector := range s.Sectors {
		page.Sectors = append(page.Sectors, [2]float64{sector.Min, sector.Max})
	}
	for _, name := range slices.Sorted(maps.Keys(settings)) {
		page.Settings = append(page.Settings, [2]string{"--" + name, fmt.Sprint(settings[name])})
	}
	if p.Detection != nil {
		page.Histogram, page.Convergence = nil, nil
		return page, nil
	}
	examples := s.Judge.Examples(len(p.Angles))
	var reconstructions [2]*mat.Dense
	for i, row := range []Row{p.Row, baseline} {
		if reconstructions[i], err = examples.Reconstruct(ctx, row.Outcome); err != nil {
			return page, err
		}
	}
	for i, row := range examples.Rows() {
		page.Images = append(page.Images, Image{
			Index:    images.Places[row],
			Truth:    images.Upright(images.Images.RawRowView(row)),
			Ours:     images.Upright(reconstructions[0].RawRowView(i)),
			Baseline: images.Upright(reconstructions[1].RawRowView(i)),
		})
	}
	return page, nil
}

func newMount(images *population.Population, g tomo.Geometry, angles []float64) *Mount {
	m := &Mount{Image: images.Outline(), Axes: [3]string{"x", "y"}, Zero: g.Zero, Reverse: g.Reverse}
	if images.IsMesh() {
		m.Axes, m.Side = images.MeshAxes(), fmt.Sprintf("%.4g mm", float64(g.Width)*g.PixelSize)
	}
	for _, angle := range angles {
		m.Thetas = append(m.Thetas, geometry.Stage{Zero: g.Zero, Reverse: g.Reverse}.Theta(angle))
	}
	return m
}
