package main

// These are the constants of package kernel.
const sheetRows, climbSteps = 3, 4

// eachSheetVector emits the loops of blend and unblend. The body gets the offset of a vector from the sheet and from the four corners.
func (k lanes) eachSheetVector(body func(sheet word, corners []word, weights []vector, offset int)) {
	sheet, voxels, samples := k.base("sheet"), k.base("voxels"), k.base("samples")
	rows, yBytes, zBytes, ahead := k.integer("rows"), k.integer("yBytes"), k.integer("zBytes"), k.integer("ahead")
	k.loop(k.integer("count"), 1, func() {
		first := k.indexed(voxels, samples, 0, k.rowBytes())
		above, later := k.sum(first, zBytes), k.sum(first, ahead)
		corners := []word{first, k.sum(first, yBytes), above, k.sum(above, yBytes)}
		weights := times(4, func(corner int) vector { return k.broadcast(samples, k.listRow(1+corner)) })
		k.loop(k.copy(rows), sheetRows, func() {
			const line = 64
			for offset := 0; offset < sheetRows*k.rowBytes(); offset += k.vectorBytes() {
				if offset%line == 0 {
					k.prefetch(later, offset)
				}
				body(sheet, corners, weights, offset)
			}
			for _, p := range append([]word{sheet, later}, corners...) {
				k.advance(p, sheetRows*k.rowBytes())
			}
		})
		k.advance(samples, k.numberBytes)
	})
}

func (k lanes) blend() {
	k.eachSheetVector(func(sheet word, corners []word, weights []vector, offset int) {
		sum := k.setFrom(nil, mul, weights[0], corners[0], offset)
		for i := 1; i < 4; i++ {
			k.setFrom(sum, mulAdd, weights[i], corners[i], offset)
		}
		k.store(sheet, offset, sum)
	})
}

func (k lanes) unblend() {
	zero := k.zero()
	k.eachSheetVector(func(sheet word, corners []word, weights []vector, offset int) {
		value := k.load(sheet, offset)
		k.store(sheet, offset, zero)
		old := times(4, func(i int) vector { return k.load(corners[i], offset) })
		for i, p := range corners {
			k.store(p, offset, k.set(old[i], mulAdd, weights[i], value))
		}
	})
}

// eachClimb emits a loop over the climbs. The body gets one's row of sums, and what returns a step's row of the sheet and its two weights.
func (k lanes) eachClimb(body func(sum word, offsets []int, step func(i int) (row word, lower, upper vector))) {
	k.strips(func(offsets []int) {
		sums, sheet, places, weights := k.base("sums"), k.base("sheet"), k.base("places"), k.base("weights")
		k.loop(k.length("places"), 1+climbSteps, func() {
			body(k.indexed(sums, places, 0, k.rowBytes()), offsets, func(i int) (word, vector, vector) {
				return k.indexed(sheet, places, 4+4*i, k.rowBytes()), k.broadcast(weights, 2*i*k.numberBytes), k.broadcast(weights, (2*i+1)*k.numberBytes)
			})
			k.advance(places, 4+4*climbSteps)
			k.advance(weights, 2*climbSteps*k.numberBytes)
		})
	})
}

func (k lanes) climb() {
	k.eachClimb(func(sum word, offsets []int, step func(int) (word, vector, vector)) {
		var below, above []vector
		for i := range climbSteps {
			row, lower, upper := step(i)
			below, above = k.addRow(below, lower, row, 0, offsets), k.addRow(above, upper, row, 1, offsets)
		}
		for i, offset := range offsets {
			k.store(sum, offset, k.setFrom(nil, add, k.set(nil, add, below[i], above[i]), sum, offset))
		}
	})
}

func (k lanes) unclimb() {
	k.eachClimb(func(sum word, offsets []int, step func(int) (word, vector, vector)) {
		values := k.loadRow(sum, 0, offsets)
		for i := range climbSteps {
			row, lower, upper := step(i)
			for side, weight := range []vector{lower, upper} {
				old := k.loadRow(row, side, offsets)
				for j, v := range values {
					k.set(old[j], mulAdd, weight, v)
				}
				k.storeRow(row, side, offsets, old)
			}
		}
	})
}
