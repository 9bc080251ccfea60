package main

// #include "glue.h"
import "C"

import (
	"slices"
	"unsafe"

	"github.com/james-bowman/sparse"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/system/memory"
)

// arguments copies a caller's arrays, so that no goroutine reads C's memory.
// It keeps the first error, after which it returns zero values.
type arguments struct{ err error }

func (a *arguments) check(ok bool, format string, args ...any) bool {
	if !ok && a.err == nil {
		a.err = fault.Invalid(format, args...)
	}
	return a.err == nil
}

func present[T any](a *arguments, name string, p *T) bool {
	return a.check(p != nil, "%s is NULL", name)
}

// knownSize checks the size that a caller's struct begins with. One from an earlier header is smaller than T.
func knownSize[T any](a *arguments, name string, size C.size_t) bool {
	whole, word := unsafe.Sizeof(*new(T)), unsafe.Sizeof(size)
	return a.check(size > 0 && uintptr(size) <= whole && uintptr(size)%word == 0,
		"the size in %s is %d, and this library knows %d: set it to the struct's sizeof, and use a library as new as the header", name, size, whole)
}

// prefix returns the first bytes of a struct.
func prefix[T any](p *T, size C.size_t) []byte { return unsafe.Slice((*byte)(unsafe.Pointer(p)), size) }

func sizeOf[T any](p *T) C.size_t { return *(*C.size_t)(unsafe.Pointer(p)) }

// widen copies a caller's struct, which may be NULL, over the defaults in dst, as far as its size goes. It returns dst.
func widen[T any](a *arguments, name string, dst, given *T) *T {
	if given != nil && knownSize[T](a, name, sizeOf(given)) {
		copy(prefix(dst, sizeOf(given)), prefix(given, sizeOf(given)))
	}
	return dst
}

// narrow copies a widened struct back, as far as its size goes.
func narrow[T any](dst, whole *T) { copy(prefix(dst, sizeOf(whole)), prefix(whole, sizeOf(whole))) }

// length multiplies the sides of an array that must fit in memory.
func (a *arguments) length(name string, sides ...C.size_t) int {
	n := 1.0
	for _, side := range sides {
		n *= float64(side)
	}
	need := 8 * max(n, float64(slices.Max(sides)))
	if !a.check(need <= float64(memory.Available()), "%s would take %s, which this machine does not have", name, memory.Format(need)) {
		return 0
	}
	return int(n)
}

// count checks a number that is no array's length.
func (a *arguments) count(name string, n C.size_t) int {
	a.check(n < 1<<31, "%s is %d: was it negative?", name, n)
	return int(n % (1 << 31))
}

func doubles(p *C.double, n int) []float64 { return unsafe.Slice((*float64)(unsafe.Pointer(p)), n) }

// optional copies an array, or returns nil for NULL.
func (a *arguments) optional(name string, p *C.double, sides ...C.size_t) []float64 {
	n := a.length(name, sides...)
	if p != nil && a.err == nil {
		return slices.Clone(doubles(p, n))
	}
	return nil
}

// array copies an array, which may be NULL only if it is empty.
func (a *arguments) array(name string, p *C.double, sides ...C.size_t) []float64 {
	if slices.Contains(sides, 0) || !present(a, name, p) {
		return nil
	}
	return a.optional(name, p, sides...)
}

// buffer returns the caller's own array of rows × cols.
func (a *arguments) buffer(name string, p *C.double, length C.size_t, rows, cols int) []float64 {
	if present(a, name, p) && a.check(length == C.size_t(rows*cols), "%s has the length %d, and needs %d×%d = %d", name, length, rows, cols, rows*cols) {
		return doubles(p, rows*cols)
	}
	return nil
}

// matrix copies such an array.
func (a *arguments) matrix(name string, p *C.double, length C.size_t, rows, cols int) *mat.Dense {
	if values := a.buffer(name, p, length, rows, cols); len(values) > 0 {
		return mat.NewDense(rows, cols, slices.Clone(values))
	}
	return nil
}

func (a *arguments) indices(name string, p *C.int64_t, count C.size_t) []int {
	n := a.length(name, count)
	if n == 0 || !present(a, name, p) {
		return nil
	}
	list := make([]int, n)
	for k, v := range unsafe.Slice(p, n) {
		list[k] = int(v)
	}
	return list
}

// csr returns nil for NULL. The engine checks the pattern.
func (a *arguments) csr(name string, m *C.oed_csr) *sparse.CSR {
	if m == nil {
		return nil
	}
	rows, cols := a.length(name, m.rows), a.length(name, m.columns)
	ptr, ind, val := a.indices(name+"'s indptr", m.indptr, m.rows+1), a.indices(name+"'s indices", m.indices, m.entries), a.array(name+"'s data", m.data, m.entries)
	if a.err != nil {
		return nil
	}
	return sparse.NewCSR(rows, cols, ptr, ind, val)
}

func (a *arguments) design(views C.size_t, angles, weights *C.double) engine.Design {
	a.check(views > 0, "a design needs at least one view")
	return engine.Design{Angles: a.array("angles", angles, views), Weights: a.optional("weights", weights, views)}
}

// put writes results to the caller's array, unless it is NULL.
func put(dst *C.double, values ...float64) {
	if dst != nil {
		copy(doubles(dst, len(values)), values)
	}
}
