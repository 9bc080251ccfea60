package csr

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/james-bowman/sparse"
	"gonum.org/v1/gonum/mat"
)

func TestFromAddsDuplicatesAndSorts(t *testing.T) {
	ind := []int{2, 0, 0, 0, 1, 1}
	m, err := From(sparse.NewCSR(2, 3, []int{0, 4, 6}, ind, []float64{7, 100, -100, 1, 3, -3}))
	if err != nil {
		t.Fatal(err)
	}
	if want := mat.NewDense(2, 3, []float64{1, 0, 7, 0, 0, 0}); !mat.Equal(m.Sparse(), want) || !slices.Equal(m.Ind, []int{0, 2}) {
		t.Errorf("got %+v", m)
	}
	if ind[0] != 2 {
		t.Error("the user's matrix was changed")
	}
}

func TestFromRefusesDamage(t *testing.T) {
	for want, a := range map[string]*sparse.CSR{
		"row pointers": sparse.NewCSR(2, 2, []int{0, 2, 1}, []int{0, 1}, []float64{1, 1}),
		"column 5":     sparse.NewCSR(1, 2, []int{0, 1}, []int{5}, []float64{1}),
		"NaN":          sparse.NewCSR(1, 2, []int{0, 1}, []int{0}, []float64{math.NaN()}),
		"do not fit":   {},
	} {
		if _, err := From(a); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestMulOverwritesAndTransposeTransposes(t *testing.T) {
	m := &Matrix{3, []int{0, 2, 3}, []int{0, 2, 1}, []float64{1, 2, 3}}
	dst := []float64{9, 9}
	m.Mul(dst, []float64{1, 10, 100})
	if !slices.Equal(dst, []float64{201, 30}) {
		t.Errorf("got %v", dst)
	}
	if !mat.Equal(m.Transpose().Sparse(), m.Sparse().ToDense().T()) {
		t.Errorf("got %+v", m.Transpose())
	}
}
