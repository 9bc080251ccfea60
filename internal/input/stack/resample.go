package stack

// ResampledSize returns the height and width that [Stack.Resample] gives: the
// longer side is size, and the other is in proportion, rounded, and at least 1.
func (s *Stack) ResampledSize(size int) (h, w int) {
	shorter, longer := min(s.Height, s.Width), max(s.Height, s.Width)
	other := size
	if shorter < longer {
		other = max(1, int(float64(size)*float64(shorter)/float64(longer)+0.5))
	}
	if s.Height < s.Width {
		return other, size
	}
	return size, other
}

// Resample returns a new stack whose longer side is size, which must be at
// least 1. Each new pixel is the mean of the area that it covers, and never
// leaves the range of the pixels in that area.
func (s *Stack) Resample(size int) *Stack {
	h, w := s.ResampledSize(size)
	out := newStack(s.count(), h, w, nil)
	down, across := footprints(s.Height, h), footprints(s.Width, w)
	line := make([]float64, s.Width)
	for k := range s.count() {
		src, dst := s.Images.RawRowView(k), out.Images.RawRowView(k)
		for i, rows := range down {
			for j := range line {
				line[j] = rows.mean(src[j:], s.Width)
			}
			for j, columns := range across {
				dst[i*w+j] = columns.mean(line, 1)
			}
		}
	}
	return out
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
