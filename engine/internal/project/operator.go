// Package project multiplies images and volumes by views.
//
// A Model is a family of views. Views are those of one design, and give them as an Operator in one of three forms:
// stored as sparse matrices, stored as tiles, or traced through volumes without any storage.
package project

import (
	"math"
	"slices"

	"github.com/oedbench/oedbench/engine/internal/cone"
	"github.com/oedbench/oedbench/internal/linalg/kernel"
	"github.com/oedbench/oedbench/internal/linalg/tiled"
	"github.com/oedbench/oedbench/internal/primal"
)

// Operator is a linear map A from images to the rays of a design's views, without their weights.
// The views' derivative is one too. Goroutines may share it, if each has its own workspace.
//
// The lists are by image. A vector of rays has one view after the other.
type Operator interface {
	// Apply sets each dst to A·x.
	Apply(w *Workspace, dst, x [][]float64)
	// AddAdjoint adds Aᵀ·y to each dst.
	AddAdjoint(w *Workspace, dst, y [][]float64)
	// InLanes returns A with these weights for its views, as the primal solver multiplies by it.
	InLanes(weights []float64) Lanes
}

// Lanes returns the products with vectors that hold that many images, one in each lane of the vector units.
type Lanes func(w *Workspace, lanes int) primal.Matrix

// Workspace is what one goroutine multiplies with. It keeps only scratch space between products.
type Workspace struct {
	Kernels *kernel.Set
	Threads int
	// Alone says that the images come one at a time.
	Alone bool

	tiles      tiled.Scratch
	exactTiles tiled.RowMajor[float64]
	fastTiles  tiled.RowMajor[float32]

	exactVolumes cone.Projector[float64]
	fastVolumes  cone.Projector[float32]
}

// Forget drops what refers to an operator's tiles, and keeps the scratch space.
func (w *Workspace) Forget() {
	w.exactVolumes.Forget()
	w.fastVolumes.Forget()
	w.tiles.Forget()
	w.exactTiles.Bind(nil, nil, 0, 0)
	w.fastTiles.Bind(nil, nil, 0, 0)
}

// Sized returns count vectors of that length and of any content, in the memory of these.
func Sized(vectors [][]float64, count, length int) [][]float64 {
	vectors = slices.Grow(vectors[:0], count)[:count]
	for k, v := range vectors {
		vectors[k] = slices.Grow(v[:0], length)[:length]
	}
	return vectors
}

// Size is that of a design's operator. Estimates of memory and of time are made from it, before anything is built.
type Size struct {
	Views, Pixels, Rows, Entries float64
	// These are of the model that simulates the data, if that is another. The entries are those of one view.
	SimulatedPixels, SimulatedEntries float64
	// Share is the part of the model's own pixels that this size has.
	Share float64

	// For tiles: their grid, and the most rays that meet one.
	Grid        tiled.Grid
	RaysPerTile int
}

// SizeOf returns the size for that many views, with the images scaled to a share of their pixels. simulation may be nil.
func (m Model) SizeOf(count int, share float64, simulation *Model) Size {
	views, axes := float64(count), float64(m.Axes)
	s := Size{
		Views:   views,
		Pixels:  share * float64(m.Pixels),
		Rows:    math.Pow(share, (axes-1)/axes) * views * float64(m.Rows),
		Entries: share * views * float64(m.Entries),
		Share:   share,
	}
	if simulation != nil {
		s.SimulatedPixels, s.SimulatedEntries = share*float64(simulation.Pixels), float64(simulation.Entries)
		if simulation.Rows == 0 {
			s.SimulatedEntries = float64(m.Entries) * float64(simulation.Pixels) / float64(m.Pixels)
		}
	}
	if m.Tiles != nil {
		s.Grid, s.RaysPerTile = m.Tiles.Shape()
		s.Grid.Height = int(math.Ceil(share * float64(s.Grid.Height)))
	}
	return s
}
