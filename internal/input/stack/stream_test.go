package stack

import (
	"bytes"
	"slices"
	"testing"
)

// Every order of storage gives the same slices, also where a tight limit takes several passes.
func TestSlicesOfEveryLayout(t *testing.T) {
	const count, height, width = 7, 3, 5
	stored := func(place func(k, i, j int) int) []float64 {
		data := make([]float64, count*height*width)
		for n := range data {
			data[place(n/(height*width), n/width%height, n%width)] = float64(n)
		}
		return data
	}
	fortran := func(b []byte) []byte { return bytes.Replace(b, []byte("False"), []byte("True "), 1) }
	rowsFirst := stored(func(k, i, j int) int { return (k*height+i)*width + j })
	rowsLast := stored(func(k, i, j int) int { return (i*width+j)*count + k })
	columnsFirst := stored(func(k, i, j int) int { return (j*height+i)*count + k })
	columnsLast := stored(func(k, i, j int) int { return (k*width+j)*height + i })
	first, last := []int{count, height, width}, []int{height, width, count}
	want := slices.Concat(rowsFirst[15:30], rowsFirst[45:60], rowsFirst[75:90])
	for name, c := range map[string]struct {
		file []byte
		axis string
	}{
		"C, first":       {npyFile(first, rowsFirst...), "first"},
		"C, last":        {npyFile(last, rowsLast...), "last"},
		"Fortran, first": {fortran(npyFile(first, columnsFirst...)), "first"},
		"Fortran, last":  {fortran(npyFile(last, columnsLast...)), "last"},
		"npz, first":     {npzFile(files{"x": npyFile(first, rowsFirst...)}), "first"},
		"npz, last":      {npzFile(files{"x": npyFile(last, rowsLast...)}), "last"},
		"mat, first":     {matFile([]int32{count, height, width}, columnsFirst...), "first"},
		"mat, last":      {matFile([]int32{height, width, count}, columnsLast...), "last"},
	} {
		for _, limit := range []int64{0, 1000} {
			s, _, err := files{"a": c.file}.read(t, "a", Options{Axis: c.axis, Slices: 3, MaxBytes: limit})
			if err != nil || !slices.Equal(values(s), want) {
				t.Errorf("%s within %d bytes: wrong values, or error %v", name, limit, err)
			}
		}
	}
}

func TestOnlyTheChosenSlicesAreDecoded(t *testing.T) {
	damaged := grey("\x09")
	damaged[len(damaged)-14]++
	folder := files{"0.png": damaged, "1.png": grey("\x01"), "2.png": damaged}
	if s, _, err := folder.read(t, "", Options{Slices: 1}); err != nil || values(s)[0] != 1 {
		t.Errorf("wrong value, or error %v", err)
	}
	if _, _, err := folder.read(t, "", Options{}); err == nil {
		t.Error("the damage was not seen")
	}
}
