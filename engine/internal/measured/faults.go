package measured

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/oedbench/oedbench/engine/internal/design"
)

// This file recognises the usual faults of a sinogram. It compares only ratios of the data, so their unit plays no part.

const takeTheLog = "give the reading without the object as --flat, or --flat auto, or save -numpy.log(data / flat)"

type certainty int

const (
	unlikely certainty = iota
	perhaps
	surely
)

// looksLikeIntensities tells intensities, which the object lowers, from line integrals, which it raises.
//
// High ends alone prove nothing, as the line integrals inside a tube have them too. But if the ends also read the
// same in all views, then what varies lies between them, and has the same mass in every view. Line integrals
// measure that mass by their difference from the ends, and intensities by their logarithm.
func looksLikeIntensities(data *mat.Dense) certainty {
	left, right := detectorEnds(data)
	if left == nil {
		return unlikely
	}
	views, all := data.RawMatrix().Rows, mat.DenseCopyOf(data).RawMatrix().Data
	mean, deviation := stat.MeanStdDev(all, nil)
	air, airDeviation := stat.MeanStdDev(slices.Concat(left, right), nil)

	// An object that shades a share p of the cells puts the mean about √p deviations below air, so this sees p = 1 %.
	highEnds := min(stat.Mean(left, nil), stat.Mean(right, nil))-mean > 0.1*deviation
	// Only noise takes an intensity below 0.
	if !highEnds || !(mean > 0) || floats.Min(all) < -air/2 {
		return unlikely
	}
	byDifference := massSpread(data, func(v float64) float64 { return air - v })
	byLogarithm := massSpread(data, func(v float64) float64 { return -math.Log(max(v/air, 1e-4)) }) // a cell may count nothing
	levelEnds := airDeviation < 0.2*deviation
	// A few views may agree by chance, and masses that differ by under 1 % by sampling alone.
	if levelEnds && views >= 8 && byDifference > 0.01 && byLogarithm < byDifference/2 {
		return surely
	}
	return perhaps
}

// detectorEnds returns the values of the outermost cells on both sides, or nil if the detector is too short to have ends.
func detectorEnds(data *mat.Dense) (left, right []float64) {
	views, cells := data.Dims()
	end := max(2, cells/40)
	if cells < 4*end {
		return nil, nil
	}
	return mat.DenseCopyOf(data.Slice(0, views, 0, end)).RawMatrix().Data, mat.DenseCopyOf(data.Slice(0, views, cells-end, cells)).RawMatrix().Data
}

// airLevel returns what the detector's ends read, if they are in air that clearly reads something other than zero.
// That happens when the beam has drifted since the flat field. Air reads alike at both ends and in all the views, and little beside the object.
func airLevel(data *mat.Dense) float64 {
	left, right := detectorEnds(data)
	if left == nil {
		return 0
	}
	both := slices.Sorted(slices.Values(slices.Concat(left, right)))
	quartile := func(k int) float64 { return both[k*(len(both)-1)/4] }
	level, spread := quartile(2), quartile(3)-quartile(1)
	slices.Sort(left)
	slices.Sort(right)
	size := math.Abs(level)
	if size < max(spread, 5*spread/math.Sqrt(float64(len(both)))) || size > PoorFit*mat.Max(data) || math.Abs(left[len(left)/2]-right[len(right)/2]) > size/2 {
		return 0
	}
	return design.ThreeDigits(level)
}

// massSpread returns the deviation of the views' sums of f, over their mean.
func massSpread(data *mat.Dense, f func(float64) float64) float64 {
	views, _ := data.Dims()
	masses := make([]float64, views)
	for j := range masses {
		for _, v := range data.RawRowView(j) {
			masses[j] += f(v)
		}
	}
	mean, deviation := stat.MeanStdDev(masses, nil)
	return deviation / math.Abs(mean)
}
