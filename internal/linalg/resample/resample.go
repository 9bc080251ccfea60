// Package resample changes the size of images by area.
package resample

// Resampler changes the size of images. Each new pixel is the mean of the area that it covers, and never
// leaves the range of the pixels in that area.
type Resampler struct {
	down, across []footprint
	line         []float64
}

// New returns one from a height and a width to others.
func New(fromHeight, fromWidth, height, width int) *Resampler {
	return &Resampler{footprints(fromHeight, height), footprints(fromWidth, width), make([]float64, fromWidth)}
}

// Apply resamples one image.
func (r *Resampler) Apply(dst, src []float64) {
	if len(dst) == len(src) && len(r.across) == len(r.line) {
		copy(dst, src)
		return
	}
	for i, rows := range r.down {
		for j := range r.line {
			r.line[j] = rows.mean(src[j:], len(r.line))
		}
		for j, columns := range r.across {
			dst[i*len(r.across)+j] = columns.mean(r.line, 1)
		}
	}
}

// Volume returns a volume with another depth, height and width.
func Volume(src []float64, from, to [3]int) []float64 {
	r, n := New(from[1], from[2], to[1], to[2]), to[1]*to[2]
	slices := make([]float64, from[0]*n)
	for k := range from[0] {
		r.Apply(slices[k*n:][:n], src[k*from[1]*from[2]:][:from[1]*from[2]])
	}
	if from[0] == to[0] {
		return slices
	}
	dst := make([]float64, to[0]*n)
	New(from[0], n, to[0], n).Apply(dst, slices)
	return dst
}

// footprint holds the consecutive old pixels that one new pixel covers along
// an axis, and their shares of it.
type footprint struct {
	first  int
	shares []float64
}

// footprints divides an axis of from pixels into to pixels. In units of which
// the axis has from×to, every boundary is an integer.
func footprints(from, to int) []footprint {
	oldWidth, newWidth := int64(to), int64(from)
	all := make([]footprint, to)
	for i := range all {
		start := int64(i) * newWidth
		end, first := start+newWidth, start/oldWidth
		all[i].first = int(first)
		for edge := first * oldWidth; edge < end; edge += oldWidth {
			overlap := min(edge+oldWidth, end) - max(edge, start)
			all[i].shares = append(all[i].shares, float64(overlap)/float64(newWidth))
		}
	}
	return all
}

// mean averages values that lie stride apart. The shares sum to 1 only up to
// rounding, so it clamps the result to the range of its terms.
func (f footprint) mean(values []float64, stride int) float64 {
	values = values[f.first*stride:]
	sum, lo, hi := 0.0, values[0], values[0]
	for i, share := range f.shares {
		v := values[i*stride]
		sum += share * v
		lo, hi = min(lo, v), max(hi, v)
	}
	return min(max(sum, lo), hi)
}
