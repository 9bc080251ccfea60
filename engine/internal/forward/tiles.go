package forward

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/oedbench/oedbench/engine/internal/beam"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/linalg/tiled"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// TileSource makes a scanner's views as tiles. It may remember the latest, so that a move of one view builds only that one.
type TileSource struct {
	Scanner *tomo.Scanner
	beam    *beam.Beam

	room   int // for that many views
	mutex  sync.Mutex
	recent []remembered // the latest last
}

type remembered struct {
	angle      float64
	derivative bool
	view       *tiled.View
}

// Shape returns the grid of the views, and a bound on their depth.
func (s *TileSource) Shape() (tiled.Grid, int) { return s.beam.Grid(), s.beam.Depth() }

// Remembering returns a source that keeps up to that many views, as far as they fit in the memory. It returns the bytes that they take, too.
func (s *TileSource) Remembering(views int, memory float64) (*TileSource, float64) {
	each := tiled.Both.Bytes(s.Shape())
	room := int(min(float64(views), memory/each))
	return &TileSource{Scanner: s.Scanner, beam: s.beam, room: room}, float64(room) * each
}

// View returns the view at an angle, or its derivative.
func (s *TileSource) View(angle float64, derivative bool, storage tiled.Storage) (*tiled.View, error) {
	if err := beam.CheckAngle(angle); err != nil {
		return nil, fault.Invalid("the model at %v: %w", angle, err)
	}
	wanted := remembered{angle, derivative, nil}
	if view := s.exchange(wanted); view != nil {
		return view, nil
	}
	grid, depth := s.Shape()
	wanted.view = tiled.NewView(grid, depth, storage, s.beam.Tiles(angle, derivative))
	if storage == tiled.Both {
		s.exchange(wanted)
	}
	return wanted.view, nil
}

// exchange makes a view the latest, and returns it. Without the view itself, it looks it up.
func (s *TileSource) exchange(r remembered) *tiled.View {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if i := slices.IndexFunc(s.recent, func(old remembered) bool { return old.angle == r.angle && old.derivative == r.derivative }); i >= 0 {
		r = s.recent[i]
		s.recent = slices.Delete(s.recent, i, i+1)
	}
	if r.view != nil {
		s.recent = append(s.recent, r)
		s.recent = slices.Delete(s.recent, 0, max(0, len(s.recent)-s.room))
	}
	return r.view
}

// Shape returns the grid and the depth that the views would have as tiles. Other views than a scanner's must be stored to tell.
func (v *Views) Shape(ctx context.Context, workers int) (tiled.Grid, int, error) {
	if v.Model.Tiles != nil {
		grid, depth := v.Model.Tiles.Shape()
		return grid, depth, nil
	}
	if err := v.Store(ctx, workers); err != nil {
		return tiled.Grid{}, 0, err
	}
	grid, depth, err := v.families[direct].shape()
	return grid, depth, err
}

// shape looks at a few views, which suffices to tell the images' width.
func (f *family) shape() (tiled.Grid, int, error) {
	if f.model.Tiles != nil {
		grid, depth := f.model.Tiles.Shape()
		return grid, depth, nil
	}
	n := len(f.stored)
	some, err := Matrices(f.stored[0], f.stored[n/3], f.stored[2*n/3])
	if err != nil {
		return tiled.Grid{}, 0, err
	}
	grid, depth := tiled.GridOf(some...)
	return grid, depth, nil
}

// Tile builds all the operators as tiles. Only a scanner's can be traced anew, so the others are kept in any case.
func (v *Views) Tile(ctx context.Context, workers int, storage tiled.Storage) error {
	for kind, f := range v.families {
		if f == nil {
			continue
		}
		kept := storage
		if kind != direct && storage != tiled.Both {
			kept = tiled.Nothing // they are used only in float64
		}
		if f.model.Tiles == nil {
			if err := v.Store(ctx, workers); err != nil {
				return err
			}
		}
		grid, depth, errShape := f.shape()
		views := make([]*tiled.View, len(v.Angles))
		err := parallel.For(ctx, workers, len(views), func(_, j int) (err error) {
			if f.model.Tiles != nil {
				views[j], err = f.model.Tiles.View(v.Angles[j], f.derivative, kept)
				return err
			}
			stored, err := Matrices(f.stored[j])
			if err == nil && errShape == nil {
				views[j] = tiled.NewView(grid, depth, tiled.Both, tiled.TraceRows(stored[0]))
			}
			return err
		})
		if err := cmp.Or(errShape, err); err != nil {
			return err
		}
		f.tiles = tiled.NewMatrix[float64](views, nil)
	}
	return nil
}

// Tiles returns the Aⱼ, after Tile.
func (v *Views) Tiles() []*tiled.View { return v.families[direct].tiles.Views }
