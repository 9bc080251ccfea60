package measured

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/arrays"
	"github.com/oedbench/oedbench/engine/internal/project"
	"github.com/oedbench/oedbench/engine/internal/scanner"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/format/npy"
	"github.com/oedbench/oedbench/internal/grid"
	"github.com/oedbench/oedbench/internal/input/stack"
	"github.com/oedbench/oedbench/internal/pick"
	"github.com/oedbench/oedbench/internal/primal"
	"github.com/oedbench/oedbench/internal/system/memory"
)

// oneVolume is the kind of data that are the projections of a volume.
type oneVolume struct{}

func (oneVolume) axes() int { return 3 }

// size takes one number for the longest side, and the others keep the plan's proportions.
func (oneVolume) size(given string, planned grid.Shape) string {
	longest, err := strconv.Atoi(cmp.Or(given, strconv.Itoa(planned.Longest())))
	if err != nil || longest < 1 || planned.Count() < 1 {
		return stackOfSlices{}.size(given, planned)
	}
	side := func(own int) float64 {
		return max(1, math.Round(float64(own)*float64(longest)/float64(planned.Longest())))
	}
	return fmt.Sprintf("%.0fx%.0fx%.0f", side(planned.Depth), side(planned.Height), side(planned.Width))
}

func (oneVolume) usualSide(method string) int {
	return map[string]int{FDK: 256, Iterative: 128}[method]
}

func (oneVolume) checkMemory(s *Scan) error {
	bytes := 8 + primal.Bytes(1, 0, 3*b2i(s.HasTV))
	if s.Method != Iterative {
		bytes = 16
	}
	return memory.CheckVoxels("--size", s.Shape, bytes, s.Memory)
}

// open leaves the views in their files, if those are a folder's, or one that is read picture by picture.
func (k oneVolume) open(s *Scan) error {
	if s.isFolder() {
		return s.openFolder()
	}
	if slices.Contains([]string{".npy", ".tif", ".tiff"}, strings.ToLower(filepath.Ext(s.Data.Text))) {
		source, err := stack.Open(s.Data.Text, stack.Options{Axis: "first", MaxBytes: s.Memory})
		if err == nil && len(source.Places) == len(s.all.Angles) && len(source.Places)*source.Height*source.Width > surveyedValues {
			s.frames = storedFrames(s.Data.Text, source, 1)
			return nil
		}
	}
	return s.openArray(k.layOut)
}

// layOut reads views × rows × cells.
func (oneVolume) layOut(_ *Scan, a *arrays.Array, views int) (layout, error) {
	shape := append([]int{1, 1, 1}, a.Shape...)[len(a.Shape)-1:]
	if len(a.Shape) > 4 || len(a.Shape) < 2 || shape[0] != 1 || shape[1] != views {
		return layout{}, fault.Invalid("%s has the shape %s, but one volume at %d angles needs (%[3]d, rows, cells), or a picture for each view", a.Name, npy.FormatShape(a.Shape), views)
	}
	return layout{shape[2], views, shape[3], shape[3], shape[2] * shape[3], 1, true}, nil
}

func (oneVolume) rowBin(bin, rows int) int { return min(bin, rows) }

// shape says if the middle rows look between the slices. Rows as coarse as the voxels then blur level faces.
func (oneVolume) shape(s *Scan, g scanner.Settings, shape *tomo.Geometry) {
	shape.Depth, shape.Rows = s.Shape.Depth, max(1, s.frames.rows/s.Bin)
	const coarse = 0.9 // voxels to a row
	if (shape.Rows+shape.Depth)%2 == 1 && g.Pitch/g.Magnification() > coarse*g.PixelSize {
		s.Notices.Say("With %d rows and %d slices, the middle rows look between the slices, which blurs level faces. One more slice, or finer rows, avoids that.", shape.Rows, shape.Depth)
	}
}

// constrain leaves one bound to stand for all the voxels.
func (oneVolume) constrain(*Scan, *engine.Settings) error { return nil }

func (oneVolume) problems(data sinogram) []engine.Sinogram { return []engine.Sinogram{data.Sinogram} }

func (oneVolume) sample(data sinogram, views int) sinogram {
	return data.sample(views)
}

func (oneVolume) filter(ctx context.Context, s *Scan, backProject func(project.Reader) ([]float64, error)) ([][]float64, sinogram, error) {
	var sum tally
	volume, err := backProject(func(places []int) ([][]float64, error) {
		data, t, err := s.readCorrected(ctx, places)
		sum.add(t)
		return pick.Rows(data.Data, pick.All(len(places))), err
	})
	if err != nil {
		return nil, sinogram{}, err
	}
	s.announce(sum)
	sample, _, err := s.readCorrected(ctx, pick.Spread(len(s.chosen), residualViews[3]))
	sample.Weights = nil
	return [][]float64{volume}, sample, err
}

// mostTried is the most voxels of a volume that is reconstructed many times to choose its weights.
const mostTried = 1 << 19

// standIn takes, for a large volume with untilted views, the one row of the detector that sees most, as a fan beam.
func (oneVolume) standIn(s *Scan, set engine.Settings) (_ *Scan, _ engine.Settings, err error) {
	g := s.Model.Geometry()
	if s.Shape.Count() <= mostTried && !s.Tuning.TV || floats.Norm(s.data.Tilts, 1) != 0 || g.StageTilt != 0 || s.poses != nil {
		return s, set, nil
	}
	row, most := new(*s), math.Inf(-1)
	row.kind, row.Shape = stackOfSlices{}, s.Shape.Slice()
	for k := range s.data.rows {
		if own := s.data.row(k); floats.Sum(own.values()) > most {
			row.data, most = own, floats.Sum(own.values())
		}
	}
	row.data.Tilts = nil
	g.Depth, g.Rows, g.Roll, g.OffsetUp = 0, 0, 0, 0
	if set.Lower != nil {
		set.Lower, set.Upper = slices.Repeat(set.Lower, row.Shape.Count()), slices.Repeat(set.Upper, row.Shape.Count())
	}
	set.Mean, set.Prior = nil, engine.Prior{}
	row.Model, err = tomo.New(g)
	return row, set, err
}
