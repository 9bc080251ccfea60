package measured

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/output/text"
	"github.com/oedbench/oedbench/internal/pick"
)

// sinogram is measured line integrals. A row of its matrices is a view, with one row of the detector after the other.
// A ray without weight holds a value from its neighbours, so that the data look whole.
type sinogram struct {
	design.Design
	engine.Sinogram
	rows int // of the detector
}

func (s sinogram) cells() int { return s.Data.RawMatrix().Cols / s.rows }

// values returns all the line integrals.
func (s sinogram) values() []float64 { return s.Data.RawMatrix().Data }

// trust returns the weight of the ray at a place among those.
func (s sinogram) trust(i int) float64 {
	if s.Trust == nil {
		return 1
	}
	return s.Trust.RawMatrix().Data[i]
}

// row returns the sinogram of one row of the detector.
func (s sinogram) row(k int) sinogram {
	part := func(all *mat.Dense) *mat.Dense {
		if all == nil || s.rows == 1 {
			return all
		}
		return mat.DenseCopyOf(all.Slice(0, len(s.Angles), k*s.cells(), (k+1)*s.cells()))
	}
	return sinogram{s.Design, engine.Sinogram{Data: part(s.Data), Trust: part(s.Trust)}, 1}
}

// sample returns up to that many views, without their weights.
func (s sinogram) sample(views int) sinogram {
	keep := pick.Spread(len(s.Angles), views)
	s.Design, s.Data, s.Trust = s.Pick(keep), pick.CopyRows(s.Data, keep), pick.CopyRows(s.Trust, keep)
	s.Weights = nil
	return s
}

// spread returns the places of k views at equal steps. A last view that repeats the first does not count.
func spread(all design.Design, k int) ([]int, error) {
	n := len(all.Angles)
	if k > n {
		return nil, fault.Invalid("--views is %d, but the sinogram has %d", k, n)
	}
	if k < n && math.Mod(all.Angles[n-1]-all.Angles[0], 180) == 0 {
		n--
	}
	return pick.Spread(n, k), nil
}

// nearest returns the place of the measured view that is nearest to each of those wanted. It may be a period away.
func nearest(all, wanted design.Design, period float64, notices text.Notices) ([]int, error) {
	keep, distances, worst := []int{}, make([]float64, len(all.Angles)), 0.0
	for k, target := range wanted.Angles {
		for j, angle := range all.Angles {
			// Of two that are the same view, the one that was asked for wins.
			distances[j] = math.Hypot(math.Remainder(angle-target, period), all.Tilt(j)-wanted.Tilt(k)) + 1e-12*math.Abs(angle-target)
		}
		row := floats.MinIdx(distances)
		if distances[row] > 2 {
			return nil, fault.Invalid("the sinogram has no view within 2° of %g; the nearest is at %g", target, all.Angles[row])
		}
		keep, worst = append(keep, row), max(worst, distances[row])
	}
	if worst > 1e-6 {
		notices.Say("The nearest measured views are up to %.2g° from those that were asked for.", worst)
	}
	return keep, nil
}
