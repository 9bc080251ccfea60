// Package mattest writes .mat files for tests.
package mattest

import (
	"encoding/binary"
	"fmt"
	"maps"
	"os"
	"slices"
	"testing"

	"github.com/james-bowman/sparse"
	"gonum.org/v1/gonum/mat"
)

const (
	miInt8, miInt32, miUint32, miDouble, miMatrix = 1, 5, 6, 9, 14
	mxSparse, mxDouble                            = 5, 6
)

// Write saves the variables in the order of their names: a *sparse.CSR as
// sparse, and any other matrix as dense doubles. An empty mat.Dense gives [].
func Write(t testing.TB, path string, vars map[string]mat.Matrix) {
	t.Helper()
	file := fmt.Appendf(nil, "%-124s\x00\x01IM", "MATLAB 5.0 MAT-file")
	for _, name := range slices.Sorted(maps.Keys(vars)) {
		file = append(file, element(miMatrix, variable(name, vars[name]))...)
	}
	if err := os.WriteFile(path, file, 0o600); err != nil {
		t.Fatal(err)
	}
}

func variable(name string, m mat.Matrix) []byte {
	var flags []uint32
	var contents []byte
	if s, ok := m.(*sparse.CSR); ok {
		flags, contents = []uint32{mxSparse, uint32(max(s.NNZ(), 1))}, sparseContents(s)
	} else {
		flags, contents = []uint32{mxDouble, 0}, denseContents(m)
	}
	rows, cols := m.Dims()
	return slices.Concat(element(miUint32, flags), element(miInt32, []int32{int32(rows), int32(cols)}),
		element(miInt8, []byte(name)), contents)
}

func denseContents(m mat.Matrix) []byte {
	rows, cols := m.Dims()
	values := make([]float64, rows*cols)
	for k := range values {
		values[k] = m.At(k%rows, k/rows)
	}
	return element(miDouble, values)
}

func sparseContents(m *sparse.CSR) []byte {
	_, cols := m.Dims()
	ind, val := make([][]int32, cols), make([][]float64, cols)
	m.DoNonZero(func(i, j int, v float64) {
		ind[j], val[j] = append(ind[j], int32(i)), append(val[j], v)
	})
	ptr := make([]int32, cols+1)
	for j := range cols {
		ptr[j+1] = ptr[j] + int32(len(ind[j]))
	}
	return slices.Concat(element(miInt32, slices.Concat(ind...)), element(miInt32, ptr), element(miDouble, slices.Concat(val...)))
}

func element[T byte | int32 | uint32 | float64](kind uint32, values []T) []byte {
	le := binary.LittleEndian
	b := le.AppendUint32(le.AppendUint32(nil, kind), uint32(binary.Size(values)))
	b, _ = binary.Append(b, le, values) // every T has a fixed size
	return append(b, make([]byte, -len(b)&7)...)
}
