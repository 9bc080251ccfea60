package kernel

// The sheet kernels project one volume. Package cone describes the method.
//
// A layer is Wide slices of a volume, with a row of Wide values for each pixel. A sheet is a plane through the source that stands upright on the slices.
// The kernels take a patch of Wide sheets at SheetDepths depths, through one or two layers.

// SheetDepths is the depths in a patch.
const SheetDepths = 4

// Square is the values that Transpose takes at a time.
const Square = Wide * Wide

// Sheets is those kernels of one precision.
type Sheets[T Float] struct {
	// Blend sets a square of the patch for each depth and each layer. A square has a row for each sheet, which is a weighted sum of pixels.
	// counts has the number of terms at each depth, which is at least 1. The terms go by depth, then by the sheets 0 to 7, then by term:
	// first that sheet's, and then that of the sheet eight further on. Unblend adds the transpose to the voxels.
	Blend, Unblend func(patch, voxels []T, counts, pixels []int32, weights []T, layers, layerBytes int)
	// Copy sets that many rows of dst to those of src, and Add adds them. The rows are that many bytes apart.
	Copy, Add func(dst, src []T, count, dstBytes, srcBytes int)
	// Transpose sets each square of dst to the transpose of that of src.
	Transpose func(dst, src []T)
	// Climb takes the places 1+SheetDepths at a time. To the first's row of sums it adds the patch's rows at each of the others
	// and after it, with two weights for each. Unclimb adds the transpose to the patch.
	Climb, Unclimb func(sums, patch []T, places []int32, weights []T)
}

// SheetsOf returns a set's kernels of the precision T.
func SheetsOf[T Float](s *Set) *Sheets[T] {
	if sheets, ok := any(&s.Lanes.SingleSheets).(*Sheets[T]); ok {
		return sheets
	}
	return any(&s.Lanes.DoubleSheets).(*Sheets[T])
}

// portableSheets returns their plain Go twins.
func portableSheets[T Float]() Sheets[T] {
	return Sheets[T]{blend[T], unblend[T], copyRows[T], addRows[T], transpose[T], climb[T], unclimb[T]}
}

func wideRow[T Float](v []T, i int) *[Wide]T { return (*[Wide]T)(v[i*Wide:]) }

// BlendTerm returns the place of a sheet's term k among those of one depth, which has count for each sheet.
func BlendTerm(sheet, k, count int) int { return 2*(sheet%(Wide/2)*count+k) + sheet/(Wide/2) }

// eachTerm calls f with each term's row of the patch, its pixel and its weight.
func eachTerm[T Float](patch, voxels []T, counts, pixels []int32, weights []T, layers, layerBytes int, f func(own, pixel *[Wide]T, weight T)) {
	for depth, count := range counts {
		for i, pixel := range pixels[:Wide*count] {
			sheet := i/2/int(count) + i%2*Wide/2
			for layer := range layers {
				f(wideRow(patch, (depth*layers+layer)*Wide+sheet), wideRow(voxels, int(pixel)+layer*layerBytes/BytesOf[T](Wide)), weights[i])
			}
		}
		pixels, weights = pixels[Wide*count:], weights[Wide*count:]
	}
}

func addScaled[T Float](dst, src *[Wide]T, weight T) {
	for i, v := range src {
		dst[i] += weight * v
	}
}

func blend[T Float](patch, voxels []T, counts, pixels []int32, weights []T, layers, layerBytes int) {
	clear(patch[:len(counts)*layers*Square])
	eachTerm(patch, voxels, counts, pixels, weights, layers, layerBytes, addScaled)
}

func unblend[T Float](patch, voxels []T, counts, pixels []int32, weights []T, layers, layerBytes int) {
	eachTerm(patch, voxels, counts, pixels, weights, layers, layerBytes, func(own, pixel *[Wide]T, weight T) { addScaled(pixel, own, weight) })
}

func copyRows[T Float](dst, src []T, count, dstBytes, srcBytes int) {
	for i := range count {
		copy(dst[i*dstBytes/BytesOf[T](1):][:Wide], src[i*srcBytes/BytesOf[T](1):])
	}
}

func addRows[T Float](dst, src []T, count, dstBytes, srcBytes int) {
	for i := range count {
		addScaled((*[Wide]T)(dst[i*dstBytes/BytesOf[T](1):]), (*[Wide]T)(src[i*srcBytes/BytesOf[T](1):]), 1)
	}
}

func transpose[T Float](dst, src []T) {
	for at := 0; at < len(dst); at += Square {
		to, from := (*[Square]T)(dst[at:]), (*[Square]T)(src[at:])
		for i := range to {
			to[i] = from[i%Wide*Wide+i/Wide]
		}
	}
}

// eachClimb calls f with each row of sums that Climb adds to, two rows of the patch, and their weights.
func eachClimb[T Float](sums, patch []T, places []int32, weights []T, f func(sum, lower, upper *[Wide]T, a, b T)) {
	for ; len(places) > 0; places, weights = places[1+SheetDepths:], weights[2*SheetDepths:] {
		for i, at := range places[1 : 1+SheetDepths] {
			f(wideRow(sums, int(places[0])), wideRow(patch, int(at)), wideRow(patch, int(at)+1), weights[2*i], weights[2*i+1])
		}
	}
}

func climb[T Float](sums, patch []T, places []int32, weights []T) {
	eachClimb(sums, patch, places, weights, func(sum, lower, upper *[Wide]T, a, b T) {
		for i := range sum {
			sum[i] += a*lower[i] + b*upper[i]
		}
	})
}

func unclimb[T Float](sums, patch []T, places []int32, weights []T) {
	eachClimb(sums, patch, places, weights, func(sum, lower, upper *[Wide]T, a, b T) {
		for i, v := range sum {
			lower[i], upper[i] = lower[i]+a*v, upper[i]+b*v
		}
	})
}
