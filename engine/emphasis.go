package engine

import (
	"context"
	"slices"

	"github.com/oedbench/oedbench/engine/internal/design"
)

// emphasise gives the images of a clone the weights of a search for their defects, unless there are none.
func (p *Problem) emphasise(ctx context.Context, usual design.Design, defects [][]int) error {
	if defects == nil || !p.kind.OverImages {
		return nil
	}
	isOutside := func(j int) bool { return j < 0 || j >= p.x.Model.Pixels }
	if len(defects) != len(p.x.Images) || slices.ContainsFunc(slices.Concat(defects...), isOutside) {
		return p.x.Share.Agree(invalid("the defects must be a list for each of the %d images, of pixels from 0 to %d", len(p.x.Images), p.x.Model.Pixels-1))
	}
	return exported(p.empirical().Emphasise(ctx, usual, defects))
}
