package main

// sheetRows is kernel.SheetRows.
const sheetRows = 3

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
	k.eachSheetVector(func(sheet word, corners []word, weights []vector, offset int) {
		value := k.load(sheet, offset)
		old := times(4, func(i int) vector { return k.load(corners[i], offset) })
		for i, p := range corners {
			k.store(p, offset, k.set(old[i], mulAdd, weights[i], value))
		}
	})
}

// eachPlace emits a loop over the places. The body gets the sheet's row there, and the two weights.
func (k lanes) eachPlace(body func(row word, lower, upper vector)) {
	sheet, places, weights := k.base("sheet"), k.base("places"), k.base("weights")
	k.loop(k.length("places"), 1, func() {
		body(k.indexed(sheet, places, 0, k.rowBytes()), k.broadcast(weights, 0), k.broadcast(weights, k.numberBytes))
		k.advance(places, 4)
		k.advance(weights, 2*k.numberBytes)
	})
}

func (k lanes) climb() {
	k.strips(func(offsets []int) {
		ray := k.base("ray")
		sums := k.loadRow(ray, 0, offsets)
		k.eachPlace(func(row word, lower, upper vector) {
			for i, own := range k.addRow(k.addRow(nil, lower, row, 0, offsets), upper, row, 1, offsets) {
				k.set(sums[i], add, sums[i], own)
			}
		})
		k.storeRow(ray, 0, offsets, sums)
	})
}

func (k lanes) unclimb() {
	k.strips(func(offsets []int) {
		values := k.loadRow(k.base("ray"), 0, offsets)
		k.eachPlace(func(row word, lower, upper vector) {
			for side, weight := range []vector{lower, upper} {
				old := k.loadRow(row, side, offsets)
				for i, v := range values {
					k.set(old[i], mulAdd, weight, v)
				}
				k.storeRow(row, side, offsets, old)
			}
		})
	})
}
