package kernel

import "unsafe"

func portableTrilinear[T Float]() Trilinear[T] {
	return Trilinear[T]{locate[T], weigh[T], integrateQuads[T], spreadQuads[T]}
}

func locate[T Float](samples, line, grid []T, count int) {
	for i := range count {
		cell := 0
		for axis := range 3 {
			at := line[LineStart+axis] + T(i)*line[LineStep+axis]
			whole := min(max(int(at), 0), int(grid[gridLast+axis]))
			samples[(1+axis)*MaxSamples+i] = at - T(whole)
			cell += whole * int(grid[gridStride+axis])
		}
		*Cell(samples, i) = int32(cell)
	}
}

// quadWeights returns those of a located sample's corners 0 to 3 without their factor along x, and the fraction along x.
func quadWeights[T Float](samples []T, i int) (weights [4]T, x T) {
	y, z := samples[2*MaxSamples+i], samples[3*MaxSamples+i]
	return [4]T{(1 - y) * (1 - z), y * (1 - z), (1 - y) * z, y * z}, samples[MaxSamples+i]
}

func weigh[T Float](samples, line, grid []T, count int) {
	locate(samples, line, grid, count)
	for i := range count {
		weights, x := quadWeights(samples, i)
		for k, w := range weights {
			samples[(1+k)*MaxSamples+i], samples[(5+k)*MaxSamples+i] = line[LineWeight]*(1-x)*w, line[LineWeight]*x*w
		}
	}
}

func integrateQuads[T Float](row, quads, samples, _ []T, count int) {
	clear(row[:4])
	for i := range count {
		weights, x := quadWeights(samples, i)
		cell := (*[8]T)(quads[4**Cell(samples, i):])
		for k, w := range weights {
			row[k] += w * (cell[k] + x*(cell[4+k]-cell[k]))
		}
	}
}

func spreadQuads[T Float](row, quads, samples, _ []T, count int) {
	for i := range count {
		weights, x := quadWeights(samples, i)
		cell := (*[8]T)(quads[4**Cell(samples, i):])
		for k, w := range weights {
			cell[k] += row[k] * w * (1 - x)
			cell[4+k] += row[k] * w * x
		}
	}
}

// eachCorner calls f with the row and the weight of every corner of some weighed samples.
func (k twin[T]) eachCorner(voxels, samples []T, count, yBytes, zBytes int, f func(row []T, weight T)) {
	rowBytes := int(k) * int(unsafe.Sizeof(T(0)))
	for i := range count {
		for corner := range 8 {
			at := int(*Cell(samples, i)) + corner/4 + (corner%2*yBytes+corner/2%2*zBytes)/rowBytes
			f(k.row(voxels, at), samples[(1+corner)*MaxSamples+i])
		}
	}
}

func (k twin[T]) integrate(ray, voxels, samples []T, count, yBytes, zBytes, _ int) {
	k.eachCorner(voxels, samples, count, yBytes, zBytes, func(row []T, weight T) { addScaled(ray[:k], row, weight) })
}

func (k twin[T]) spread(ray, voxels, samples []T, count, yBytes, zBytes, _ int) {
	k.eachCorner(voxels, samples, count, yBytes, zBytes, func(row []T, weight T) { addScaled(row, ray, weight) })
}

// eachSheetCorner calls f with each sample's part of the sheet, and with the rows and the weight of each of its corners.
func (k twin[T]) eachSheetCorner(sheet, voxels, samples []T, count, rows, yBytes, zBytes int, f func(own, corner []T, weight T)) {
	n := rows * int(k)
	for i := range count {
		for corner := range 4 {
			at := int(*Cell(samples, i))*int(k) + (corner%2*yBytes+corner/2*zBytes)/int(unsafe.Sizeof(T(0)))
			f(sheet[i*n:][:n], voxels[at:][:n], samples[(1+corner)*MaxSamples+i])
		}
	}
}

func addScaled[T Float](dst, src []T, weight T) {
	for i, v := range src[:len(dst)] {
		dst[i] += weight * v
	}
}

func (k twin[T]) blend(sheet, voxels, samples []T, count, rows, yBytes, zBytes, _ int) {
	clear(sheet[:count*rows*int(k)])
	k.eachSheetCorner(sheet, voxels, samples, count, rows, yBytes, zBytes, addScaled)
}

func (k twin[T]) unblend(sheet, voxels, samples []T, count, rows, yBytes, zBytes, _ int) {
	k.eachSheetCorner(sheet, voxels, samples, count, rows, yBytes, zBytes, func(own, corner []T, weight T) { addScaled(corner, own, weight) })
	clear(sheet[:count*rows*int(k)])
}

// eachClimbRow calls f with each row of the sheet that Climb reads, its row of sums, and its weight.
func (k twin[T]) eachClimbRow(sums, sheet []T, places []int32, weights []T, f func(sum, row []T, weight T)) {
	for climb := range len(places) / (1 + ClimbSteps) {
		own := places[climb*(1+ClimbSteps):]
		for i, weight := range weights[2*ClimbSteps*climb:][:2*ClimbSteps] {
			f(k.row(sums, int(own[0])), k.row(sheet, int(own[1+i/2])+i%2), weight)
		}
	}
}

func (k twin[T]) climb(sums, sheet []T, places []int32, weights []T) {
	k.eachClimbRow(sums, sheet, places, weights, addScaled)
}

func (k twin[T]) unclimb(sums, sheet []T, places []int32, weights []T) {
	k.eachClimbRow(sums, sheet, places, weights, func(sum, row []T, weight T) { addScaled(row, sum, weight) })
}
