package study

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/format/npy"
	"github.com/oedbench/oedbench/internal/output/outfile"
)

// The projections of a volume are read and corrected as a stack of sinograms, with one for each row of the detector.

// volumeSize returns the size to reconstruct a design's volume at. One number is its longest side, and the others keep their proportions.
func (saved savedDesign) volumeSize(size string) string {
	own := []int{saved.Images.Depth, saved.Images.Height, saved.Images.Width}
	longest, err := strconv.Atoi(cmp.Or(size, strconv.Itoa(slices.Max(own))))
	if err != nil || longest < 1 || slices.Min(own) < 1 {
		return size
	}
	side := func(axis int) float64 {
		return max(1, math.Round(float64(own[axis])*float64(longest)/float64(slices.Max(own))))
	}
	return fmt.Sprintf("%.0fx%.0fx%.0f", side(0), side(1), side(2))
}

// The words in the names of the flat and the dark fields in a folder of projections.
var fieldWords = map[string][]string{"flat": {"flat", "white", "bright"}, "dark": {"dark"}}

// fieldOf returns the field that a file or a folder is named for, or nothing.
func fieldOf(name string) string {
	for _, field := range []string{"dark", "flat"} {
		if slices.ContainsFunc(fieldWords[field], func(word string) bool { return strings.Contains(strings.ToLower(name), word) }) {
			return field
		}
	}
	return ""
}

// adoptFields takes the flats and the darks that lie in a folder of projections, unless others are given.
func (j *inversion) adoptFields(input Input) {
	path, _ := input.(Path)
	entries, _ := os.ReadDir(string(path)) // a file has none
	if !j.Settings.Volume || !slices.ContainsFunc(entries, func(e os.DirEntry) bool { return !e.IsDir() && fieldOf(e.Name()) == "" }) {
		return
	}
	j.folder = string(path)
	for field, setting := range map[string]*string{"flat": &j.Flat, "dark": &j.Dark} {
		at := slices.IndexFunc(entries, func(e os.DirEntry) bool { return fieldOf(e.Name()) == field && !strings.HasPrefix(e.Name(), ".") })
		switch {
		case at < 0 || *setting != "" || j.Arrays[field] != nil:
		case entries[at].IsDir():
			*setting = filepath.Join(j.folder, entries[at].Name())
		default:
			*setting = j.folder
		}
	}
	if j.Flat != "" {
		j.Settings.notice("The projections are counts, with the flats of %s and the darks of %s.", j.Flat, cmp.Or(j.Dark, "nothing"))
	}
}

// readFrames reads the projections, if the field is empty, or else that field. Their folder may hold all three.
func (j *inversion) readFrames(input Input, field, what string, prefer ...string) (*Array, error) {
	if j.folder == "" || input != Path(j.folder) {
		return j.readArray(input, what, prefer...)
	}
	return j.readPictures(j.folder, func(name string) bool {
		path := filepath.Join(j.folder, name)
		return fieldOf(name) != field || field == "" && (outfile.Same(path, j.Flat) || outfile.Same(path, j.Dark))
	})
}

// layOutProjections reads views × rows × cells.
func layOutProjections(a *Array, views int) (layout, error) {
	shape := append([]int{1, 1, 1}, a.Shape...)[len(a.Shape)-1:]
	if len(a.Shape) > 4 || len(a.Shape) < 2 || shape[0] != 1 || shape[1] != views {
		return layout{}, invalid("%s has the shape %s, but one volume at %d angles needs (%[3]d, rows, cells), or a picture for each view", a.Origin.Name, npy.FormatShape(a.Shape), views)
	}
	return layout{shape[2], views, shape[3], shape[3], shape[2] * shape[3], 1}, nil
}

// joined returns the one sinogram of a volume, whose rows are the means of bin of these slices. It drops what is left over at the top and the bottom.
func (s sinogram) joined(bin int) (all engine.Sinogram) {
	rows, cells := len(s.slices)/bin, s.cells()
	// Of an odd number left over, the rows on both sides count by half, so that the middle stays where it is.
	spare := len(s.slices) % bin
	join := func(part func(engine.Sinogram) *mat.Dense) *mat.Dense {
		out, ones := mat.NewDense(len(s.Angles), rows*cells, nil), slices.Repeat([]float64{1}, cells)
		for _, first := range []int{spare / 2, (spare + 1) / 2} {
			for k, slice := range s.slices[first:][:rows*bin] {
				for view := range s.Angles {
					values := ones
					if part(slice) != nil {
						values = part(slice).RawRowView(view)
					}
					floats.Add(out.RawRowView(view)[k/bin*cells:][:cells], values)
				}
			}
		}
		out.Apply(func(_, _ int, sum float64) float64 { return sum / float64(2*bin) }, out)
		return out
	}
	all.Data = join(func(slice engine.Sinogram) *mat.Dense { return slice.Data })
	if slices.ContainsFunc(s.slices, func(slice engine.Sinogram) bool { return slice.Trust != nil }) {
		all.Trust = join(func(slice engine.Sinogram) *mat.Dense { return slice.Trust })
	}
	return all
}

// questionRows says if the middle rows look between the slices. Rows as coarse as the voxels then blur level faces.
func (j *inversion) questionRows(shape tomo.Geometry, g Scanner) {
	const coarse = 0.9 // voxels to a row
	if (shape.Rows+shape.Depth)%2 == 1 && g.Pitch/g.magnification() > coarse*g.PixelSize {
		j.Settings.notice("With %d rows and %d slices, the middle rows look between the slices, which blurs level faces. One more slice, or finer rows, avoids that.", shape.Rows, shape.Depth)
	}
}

// mostTried is the most voxels of a volume that is reconstructed many times to choose its weights.
const mostTried = 1 << 19

// tryout returns the inversion that stands for this one in choosing the weights. For a large volume with level views,
// that is of the one row of the detector that sees most, as a fan beam.
func (j *inversion) tryout() (*inversion, error) {
	if !j.Settings.Volume || j.Source.voxels() <= mostTried || floats.Norm(j.data.Tilts, 1) != 0 {
		return j, nil
	}
	study, row := *j.Study, *j
	row.Study, study.Settings.Volume, study.Source.Depth = &study, false, 0
	g, rows := j.scanner.Geometry(), j.measured(j.data).Sinograms[0]
	part := func(all *mat.Dense, k int) *mat.Dense {
		if all == nil {
			return nil
		}
		return mat.DenseCopyOf(all.Slice(0, len(j.data.Angles), k*g.Rays, (k+1)*g.Rays))
	}
	sums := make([]float64, g.Rows)
	for k := range sums {
		sums[k] = mat.Sum(part(rows.Data, k))
	}
	best := floats.MaxIdx(sums)
	row.data.Tilts, row.data.slices = nil, []engine.Sinogram{{Data: part(rows.Data, best), Trust: part(rows.Trust, best)}}
	g.Depth, g.Rows = 0, 0
	if e := &study.engine; e.Lower != nil {
		e.Lower, e.Upper = slices.Repeat(e.Lower, g.Height*g.Width), slices.Repeat(e.Upper, g.Height*g.Width)
	}
	study.engine.Mean, study.engine.Prior = nil, engine.Prior{}
	var err error
	study.scanner, err = tomo.New(g)
	study.Model = study.scanner
	return &row, err
}
