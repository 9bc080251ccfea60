package measured

import (
	"sync"

	"github.com/oedbench/oedbench/engine/internal/arrays"
	"github.com/oedbench/oedbench/internal/input/stack"
)

// frames are a scan's pictures, one for each view. A sinogram's have one row.
type frames struct {
	name               string
	views, rows, cells int
	isStack            bool // they were given with rows, if only with one
	// decode sets dst to a view's stored values. Goroutines may call it at once.
	decode func(view int, dst []float64) error
}

func (f frames) size() int { return f.rows * f.cells }

// layout says where an array has its rows, views and cells: how many there are, and how far apart their values lie.
type layout struct {
	rows, views, cells, rowStep, viewStep, cellStep int
	isStack                                         bool
}

func (l layout) frames(a *arrays.Array) frames {
	return frames{a.Name, l.views, l.rows, l.cells, l.isStack, func(view int, dst []float64) error {
		for row := range l.rows {
			for cell := range l.cells {
				dst[row*l.cells+cell] = a.Values[row*l.rowStep+view*l.viewStep+cell*l.cellStep]
			}
		}
		return nil
	}}
}

// storedFrames returns pictures that stay in that many files until they are decoded.
func storedFrames(name string, source *stack.Source, files int) frames {
	var shared sync.Mutex
	return frames{name, len(source.Places), source.Height, source.Width, true, func(view int, dst []float64) error {
		if files != len(source.Places) {
			shared.Lock()
			defer shared.Unlock()
		}
		return source.Decode(source.Places[view], dst)
	}}
}

// turned returns the frames that a detector would give if it were rolled back by a quarter turn. Its cells run along the rows of these.
func (f frames) turned() frames {
	turned := f
	turned.rows, turned.cells = f.cells, f.rows
	turned.decode = func(view int, dst []float64) error {
		own := make([]float64, f.size())
		err := f.decode(view, own)
		f.turn(dst, own)
		return err
	}
	return turned
}

// turn does that to one picture.
func (f frames) turn(dst, picture []float64) {
	for row := range f.rows {
		for cell, v := range picture[row*f.cells:][:f.cells] {
			dst[(f.cells-1-cell)*f.rows+row] = v
		}
	}
}
