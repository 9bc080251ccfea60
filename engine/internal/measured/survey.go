package measured

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/oedbench/oedbench/engine/internal/check"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/pick"
)

// glance is what some views show in their stored values.
type glance struct {
	least, greatest []float64 // of each cell's finite values
	isWhole         bool      // all are whole numbers
	// These have a row for each view: its middle row, its middle column, and the cells around its edge.
	row, column, border *mat.Dense
	// So have these: the means of a few bands of its rows, and of its columns.
	bands [2]*mat.Dense
}

const (
	// A survey takes all the views of a small scan, and of a large one at least leastSurveyed.
	surveyedValues, leastSurveyed = 1 << 22, 16
	bandCount                     = 12
	// A cell is stuck if it has one count in all of this many views or more, while both its neighbours vary.
	viewsToTellStuck = 8
)

func (s *Scan) surveyed() []int {
	return pick.Spread(s.frames.views, max(leastSurveyed, surveyedValues/s.frames.size()))
}

func (f frames) glance(ctx context.Context, views []int) (g glance, _ error) {
	lines := func(length int) *mat.Dense { return mat.NewDense(len(views), length, nil) }
	g = glance{slices.Repeat([]float64{math.Inf(1)}, f.size()), slices.Repeat([]float64{math.Inf(-1)}, f.size()), true,
		lines(f.cells), lines(f.rows), lines(2 * (f.cells + f.rows)), [2]*mat.Dense{lines(bandCount), lines(bandCount)}}
	picture := mat.NewDense(f.rows, f.cells, nil)
	values, columns := picture.RawMatrix().Data, make([]float64, f.cells)
	for k, view := range views {
		if err := cmp.Or(ctx.Err(), f.decode(view, values)); err != nil {
			return g, blameInput(err)
		}
		for i, v := range values {
			if check.NotFinite(v) {
				values[i] = values[max(i, 1)-1] // which is finite by now, unless it is the first
				if i == 0 {
					values[0] = 0
				}
				continue
			}
			if v < g.least[i] {
				g.least[i] = v
			}
			if v > g.greatest[i] {
				g.greatest[i] = v
			}
			g.isWhole = g.isWhole && v == math.Trunc(v)
		}
		g.row.SetRow(k, picture.RawRowView(f.rows/2))
		g.column.SetRow(k, mat.Col(nil, f.cells/2, picture))
		g.border.SetRow(k, slices.Concat(picture.RawRowView(0), picture.RawRowView(f.rows-1), mat.Col(nil, 0, picture), mat.Col(nil, f.cells-1, picture)))
		clear(columns)
		rows := make([]float64, f.rows)
		for row := range rows {
			rows[row] = floats.Sum(picture.RawRowView(row)) / float64(f.cells)
			floats.AddScaled(columns, 1/float64(f.rows), picture.RawRowView(row))
		}
		for axis, means := range [2][]float64{rows, columns} {
			for band := 0; band < bandCount && len(means) >= bandCount; band++ {
				g.bands[axis].Set(k, band, stat.Mean(means[band*len(means)/bandCount:(band+1)*len(means)/bandCount], nil))
			}
		}
	}
	return g, nil
}

// blameInput passes on the end of a context, and makes any other error the input's.
func blameInput(err error) error {
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	return fault.Invalid("%w", err)
}

// liesAlongRows reports whether the axis of rotation seems horizontal. As an object turns, its features move across the axis and hardly along it.
func (g glance) liesAlongRows() bool {
	views, _ := g.row.Dims()
	var changes [2]float64
	for axis, bands := range g.bands {
		shares := mat.DenseCopyOf(bands)
		for k := range views {
			floats.Scale(1/floats.Norm(shares.RawRowView(k), 1), shares.RawRowView(k)) // the beam may drift
		}
		for band := range bandCount {
			changes[axis] += stat.Variance(mat.Col(nil, band, shares), nil)
		}
	}
	const clearly, rounding = 4, 1e-9
	return views >= 4 && changes[0] > clearly*changes[1]+rounding
}

// intensities tells whether the views hold those. An object that lies within the pictures leaves their whole border at the level of air.
func (g glance) intensities() certainty {
	across := g.row
	if g.liesAlongRows() {
		across = g.column
	}
	found := looksLikeIntensities(across)
	if _, rows := g.column.Dims(); found != perhaps || rows < bandCount {
		return found
	}
	border := slices.Sorted(slices.Values(g.border.RawMatrix().Data))
	if spread := border[len(border)*9/10] - border[len(border)/10]; spread < 0.2*stat.StdDev(across.RawMatrix().Data, nil) {
		return surely
	}
	return perhaps
}

const turnTheDetector = "give --roll 90, or --align"

// survey finds the dead cells and the level of air, and tells counts from line integrals.
func (s *Scan) survey(ctx context.Context) error {
	views := s.surveyed()
	g, err := s.frames.glance(ctx, views)
	if err != nil {
		return err
	}
	s.isHorizontal = s.poses == nil && g.liesAlongRows()
	if err := s.completeFlat(g); err != nil {
		return err
	}
	if s.isHorizontal && (!s.Align || !s.Volume) {
		s.Notices.Say("The views change along their columns far more than along their rows, so the axis of rotation seems horizontal in them. With --volume, %s.", turnTheDetector)
	}
	if err := s.findDeadCells(g, len(views)); err != nil {
		return err
	}
	middle, _, err := s.read(ctx, views, reading{bin: 1, onlyMiddle: true})
	if err == nil && s.AutoAir {
		if s.Air = 0; !s.isHorizontal {
			s.Air = airLevel(middle.Data)
		}
		if s.Air != 0 {
			s.Notices.Say("Air reads %g at the detector's ends, and that is taken off the line integrals; --air 0 keeps it.", s.Air)
		}
	}
	return err
}

// completeFlat gives a scanner's counts the flat field that they lack. Any other data must then be line integrals.
func (s *Scan) completeFlat(g glance) error {
	if s.gain != nil {
		return nil
	}
	const dimmest = 20 // a flat field is at most this many times the brightest count
	s.likeIntensities = g.intensities()
	switch {
	case s.File.White > 0 && floats.Max(g.greatest) > s.File.White/dimmest:
		s.Flat.Text = fmt.Sprint(s.File.White)
		s.Notices.Say("The views are counts, and air is at the %g of %s. If the beam has drifted, give --flat auto.", s.File.White, filepath.Base(s.FilePath))
	case s.Automatic && s.FilePath != "" && (g.isWhole || s.likeIntensities != unlikely):
		s.Flat.Text = autoFlat
	case s.Dark.Given() || s.folder.Darks != nil:
		return fault.Invalid("--dark needs --flat, the counts without the object")
	case s.likeIntensities == surely && s.isHorizontal:
		return fault.Invalid("%s holds intensities, and its axis of rotation seems horizontal; %s, and %s", s.frames.name, takeTheLog, turnTheDetector)
	case s.likeIntensities == surely:
		return fault.Invalid("%s holds intensities, which are highest in the air beside the object, and a reconstruction needs line integrals; %s", s.frames.name, takeTheLog)
	case s.likeIntensities == perhaps:
		s.Notices.Say("The sinogram is higher at the detector's ends than between them, as intensities are, but is read as line integrals. If these are intensities, %s.", takeTheLog)
		fallthrough
	default:
		return nil
	}
	s.likeIntensities = unlikely
	return s.useFlat(nil)
}

// findDeadCells lists those that are never finite, those without a flat field, and those that give one count whatever the view.
func (s *Scan) findDeadCells(g glance, views int) error {
	isConstant := func(i int) bool { return g.least[i] == g.greatest[i] }
	s.dead = nil
	for i := range g.least {
		isInner := i%s.frames.cells > 0 && i%s.frames.cells < s.frames.cells-1
		isStuck := s.gain != nil && views >= viewsToTellStuck && isInner && isConstant(i) && !isConstant(i-1) && !isConstant(i+1) && g.greatest[i] != g.greatest[i-1] // or it is air without noise
		if g.least[i] > g.greatest[i] && views > 1 || s.gain != nil && math.IsNaN(s.gain[i]) || isStuck {
			s.dead = append(s.dead, i)
		}
	}
	if 2*len(s.dead) > len(g.least) {
		return fault.Invalid("%d of the %d cells are dead: their values are not finite, or do not follow the beam", len(s.dead), len(g.least))
	}
	if s.dead != nil {
		s.Notices.Say("Dead cells are masked: %d of the %d.", len(s.dead), len(g.least))
	}
	return nil
}

// DeadCells returns their number.
func (s *Scan) DeadCells() int { return len(s.dead) }
