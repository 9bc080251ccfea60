package measured

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/internal/project"
)

// PoorFit is the share of the data that an image may miss beyond their noise.
const PoorFit = 0.05

// Residuals are a few of the views that were used, and what the image's own views miss of them. Both are line integrals, with one view after the other.
type Residuals struct {
	Angles       []float64
	Rows, Cells  int
	Data, Missed []float64
}

// residualViews is how many views have their residuals taken, by the image's axes.
var residualViews = [...]int{2: 90, 3: 12}

// residuals returns those of one image, and what it misses as shares of the data: in all, and beyond the noise.
//
// Noise, and the grid's error at sharp edges, differ from one ray to the next. What a wrong model misses is alike in neighbours.
// So the mean product of neighbours is the square of the second part alone. They lie diagonally, as whole rows or columns may differ in their gain.
// On a fine detector they are a few cells apart, as that blurs its noise.
func (s *Scan) residuals(ctx context.Context, data sinogram, image []float64) (r Residuals, misfit, unexplained float64, err error) {
	r = Residuals{data.Angles, data.rows, data.cells(), slices.Clone(data.values()), make([]float64, len(data.values()))}
	o := project.Options{Workers: s.Workers, Unit: max(floats.Max(image), -floats.Min(image))}
	if err := project.NewModel(s.Model, s.Kernels).Project(ctx, o, data.Design, [][]float64{r.Missed}, [][]float64{image}); err != nil {
		return r, 0, 0, err
	}
	floats.SubTo(r.Missed, r.Data, r.Missed)
	whole, lag := math.SmallestNonzeroFloat64, 1+r.Cells/128
	down := min(lag, r.Rows/4)
	for i, missed := range r.Missed {
		// The cone's outermost rays pass through what lies above and below the volume, which only a solver makes up for.
		if row := i / r.Cells % r.Rows; s.Method == FDK && (row < r.Rows/6 || row >= r.Rows-r.Rows/6) {
			continue
		}
		whole, misfit = whole+data.trust(i)*r.Data[i]*r.Data[i], misfit+data.trust(i)*missed*missed
		if i%r.Cells >= lag && i/r.Cells%r.Rows >= down {
			neighbour := i - down*r.Cells - lag
			unexplained += math.Sqrt(data.trust(i)*data.trust(neighbour)) * missed * r.Missed[neighbour]
		}
	}
	pixel := s.Model.Geometry().PixelSize
	floats.Scale(pixel, r.Data)
	floats.Scale(pixel, r.Missed)
	return r, math.Sqrt(misfit / whole), math.Sqrt(max(unexplained, 0) / whole), nil
}

// explainMisfit names the likeliest reason why an image misses its data. upper is its bound. It returns nothing if it finds none.
func (s *Scan) explainMisfit(ctx context.Context, data sinogram, image []float64, upper float64) string {
	switch {
	case s.likeIntensities != unlikely:
		return "The data may be intensities, or those of an object that is wider than the detector."
	case floats.Sum(data.values()) < 0:
		return "The data are mostly negative: check the minus in -log(data / flat), or allow negative values with --bounds."
	case s.isHorizontal:
		return "The axis of rotation seems horizontal: " + turnTheDetector + "."
	}
	g := s.Model.Geometry()
	if cell, _, ok := data.row(data.rows / 2).axisCell(); ok && g.SourceToAxis == 0 && math.Abs(cell-float64(g.Rays-1)/2+g.Offset/g.Pitch) > 0.5 {
		return fmt.Sprintf("The views' centres of mass put the axis at cell %.1[1]f (counted from 0): try --axis-cell %.1[1]f.", s.storedCell((cell+0.5)*float64(s.Bin)-0.5))
	}
	if remedy := s.tryRemedies(ctx); remedy != "" {
		return remedy
	}
	if upper > 0 && floats.Max(image) > 0.999*upper {
		return fmt.Sprintf("Its values reach the upper bound, %g: lift that with --bounds 0: in place of the constraint box. If they should not be higher, check %s", upper, usualCauses)
	}
	return ""
}

const usualCauses = "the angles, the scanner's geometry, and that the image covers the whole object."

// tryRemedies tries the usual faults of a geometry on a sketch, and names the change that helps most, if any does.
func (s *Scan) tryRemedies(ctx context.Context) string {
	if s.frames.views < leastViewsToAlign || s.poses != nil || s.Align {
		return ""
	}
	k, err := s.newSketch(ctx, roughCells)
	if err != nil {
		return ""
	}
	const helps = 0.75 // of the misfit is left
	given, remedy := k.try(ctx, s.Scanner, 1), ""
	least := helps * given.misfit
	for factor, name := range []string{"half the angles", "twice the angles"} {
		if t := k.try(ctx, s.Scanner, []float64{0.5, 2}[factor]); t.misfit < least {
			least, remedy = t.misfit, "With "+name+" a coarse reconstruction misses %.2g %% in place of %.2g %%: check --angles."
		}
	}
	if t, err := s.scanRange(ctx, true); err == nil && t.misfit < least {
		var flags []string
		if t.Reverse != given.Reverse {
			flags = append(flags, fmt.Sprintf("--reverse=%v (or --mirror=%v, which gives the other hand)", t.Reverse, !t.Mirror))
		}
		if math.Abs(t.Offset-given.Offset) > 0.1*t.Pitch*float64(k.bin) {
			flags = append(flags, fmt.Sprintf("--axis-cell %.1f", s.axisCellOf(t.Settings)))
		}
		if math.Abs(t.Roll-given.Roll) > 0.5 {
			flags = append(flags, fmt.Sprintf("--roll %.1f", t.Roll+90*float64(s.quarters)))
		}
		least, remedy = t.misfit, "With "+strings.Join(flags, " and ")+" a coarse reconstruction misses %.2g %% in place of %.2g %%. --align fits that."
	}
	if remedy == "" {
		return ""
	}
	return fmt.Sprintf(remedy, 100*least, 100*given.misfit)
}
