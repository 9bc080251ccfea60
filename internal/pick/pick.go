// Package pick chooses members of lists by their places, which count from 0.
package pick

import (
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Spread returns up to that many of the places below n, at equal steps.
func Spread(n, most int) []int {
	picked := make([]int, min(n, most))
	for k := range picked {
		picked[k] = k * n / len(picked)
	}
	return picked
}

// All returns 0, 1, … n − 1.
func All(n int) []int { return Spread(n, n) }

// From returns a list's members at these places.
func From[T any](list []T, places []int) (picked []T) {
	for _, i := range places {
		picked = append(picked, list[i])
	}
	return picked
}

// Rows returns a matrix's rows at these places. They share its memory.
func Rows(m *mat.Dense, places []int) (rows [][]float64) {
	for _, i := range places {
		rows = append(rows, m.RawRowView(i))
	}
	return rows
}

// CopyRows returns a new matrix of those rows. It returns nil for a nil matrix.
func CopyRows(m *mat.Dense, places []int) *mat.Dense {
	if m == nil {
		return nil
	}
	picked := mat.NewDense(len(places), m.RawMatrix().Cols, nil)
	for k, row := range Rows(m, places) {
		picked.SetRow(k, row)
	}
	return picked
}

// Median sorts some values, and returns the middle one, or zero if there is none.
func Median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return values[len(values)/2]
}
