package forward

import (
	"context"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/oedbench/oedbench/engine/internal/beam"
	"github.com/oedbench/oedbench/engine/internal/cone"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/linalg/tiled"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// TileSource makes a scanner's views as tiles. It may remember the latest, so that a move of one view builds only that one.
type TileSource struct {
	Scanner *tomo.Scanner
	beam    *beam.Beam

	recent *lru.Cache[viewKey, *tiled.View] // nil if it remembers none
}

// Shape returns the grid of the views, and a bound on their depth.
func (s *TileSource) Shape() (tiled.Grid, int) { return s.beam.Grid(), s.beam.Depth() }

// View returns the view at an angle, or its derivative.
func (s *TileSource) View(angle float64, derivative bool, storage tiled.Storage) (*tiled.View, error) {
	if err := beam.CheckAngle(angle); err != nil {
		return nil, fault.Invalid("the model at %v: %w", angle, err)
	}
	recent := s.recent
	if storage != tiled.Both {
		recent = nil
	}
	return remembered(recent, viewKey{angle, derivative}, func() (*tiled.View, error) {
		grid, depth := s.Shape()
		return tiled.NewView(grid, depth, storage, s.beam.Tiles(angle, derivative)), nil
	})
}

// Shape returns the grid and the depth that the views would have as tiles.
func (v *Views) Shape(ctx context.Context, workers int) (tiled.Grid, int, error) {
	if v.Model.Volumes != nil {
		return tiled.Grid{}, 0, nil
	}
	if v.Model.Tiles != nil {
		grid, depth := v.Model.Tiles.Shape()
		return grid, depth, nil
	}
	matrices, err := v.matricesOf(ctx, workers, v.families[direct])
	if err != nil {
		return tiled.Grid{}, 0, err
	}
	grid, depth := tiled.GridOf(matrices)
	return grid, depth, nil
}

// matricesOf returns a family's matrices, from which the tiles of other views than a scanner's are made.
func (v *Views) matricesOf(ctx context.Context, workers int, f *family) ([]*csr.Matrix, error) {
	if err := v.Store(ctx, workers); err != nil {
		return nil, err
	}
	return Matrices(f.stored...)
}

// Tile builds all the operators as tiles. Only a scanner's can be traced anew, so the others are kept in any case. Those of volumes need no tiles.
func (v *Views) Tile(ctx context.Context, workers int, storage tiled.Storage) error {
	for kind, f := range v.families {
		if f == nil || f.model.Volumes != nil {
			continue
		}
		kept := storage
		if kind != direct && storage != tiled.Both {
			kept = tiled.Nothing // they are used only in float64
		}
		build := func(j int) (*tiled.View, error) { return f.model.Tiles.View(v.Angles[j], f.motion != cone.Still, kept) }
		if f.model.Tiles == nil {
			matrices, err := v.matricesOf(ctx, workers, f)
			if err != nil {
				return err
			}
			grid, depth := tiled.GridOf(matrices)
			build = func(j int) (*tiled.View, error) {
				return tiled.NewView(grid, depth, tiled.Both, tiled.TraceRows(matrices[j])), nil
			}
		}
		views := make([]*tiled.View, len(v.Angles))
		err := parallel.For(ctx, workers, len(views), func(_, j int) (err error) {
			views[j], err = build(j)
			return err
		})
		if err != nil {
			return err
		}
		f.tiles = tiled.NewMatrix[float64](views, nil)
	}
	return nil
}

// Tiles returns the Aⱼ, after Tile.
func (v *Views) Tiles() []*tiled.View { return v.families[direct].tiles.Views }
