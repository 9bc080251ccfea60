package main

import (
	"fmt"
	"strings"
)

// These are the constants of package kernel.
const wideRow, sheetDepths = 16, 4

// blockBytes is the part of a vector within which values are shuffled.
const blockBytes = 16

const (
	blendParams = "patch, voxels []T, counts, pixels []int32, weights []T, layers, layerBytes int"
	rowsParams  = "dst, src []T, count, dstBytes, srcBytes int"
	climbParams = "sums, patch []T, places []int32, weights []T"
)

// sheetKernels are in the order of the fields of kernel.Sheets.
var sheetKernels = []laneKernel{
	{"blend", blendParams, lanes.blend},
	{"unblend", blendParams, lanes.unblend},
	{"copyRows", rowsParams, func(k lanes) { k.moveRows(false) }},
	{"addRows", rowsParams, func(k lanes) { k.moveRows(true) }},
	{"transpose", "dst, src []T", lanes.transpose},
	{"climb", climbParams, lanes.climb},
	{"unclimb", climbParams, lanes.unclimb},
}

// sheetSets emits a machine's sheet kernels, and returns their entries in the table of the lane kernels.
func sheetSets(m machine) (table string) {
	for _, bits := range []int{32, 64} {
		var names []string
		for _, k := range sheetKernels {
			names = append(names, lanes{m, bits / 8, wideRow}.function(fmt.Sprint(k.name, bits), k.params, k.emit))
		}
		table += fmt.Sprintf("\tSheets[float%d]{%s},\n", bits, strings.Join(names, ", "))
	}
	return table
}

// blender emits blend, or with back unblend, for that many layers.
type blender struct {
	lanes
	layers int
	back   bool
}

func (k lanes) blend()   { k.blendLayers(false) }
func (k lanes) unblend() { k.blendLayers(true) }

func (k lanes) blendLayers(back bool) {
	k.ifEqual(k.integer("layers"), 1, blender{k, 1, back}.emit, blender{k, 2, back}.emit)
}

// emit takes two sheets at a time. They are far apart, so that their sums don't wait for each other.
func (k blender) emit() {
	const half = wideRow / 2
	k.strips(func(offsets []int) {
		patch, voxels, counts, pixels, weights := k.base("patch"), k.base("voxels"), k.base("counts"), k.base("pixels"), k.base("weights")
		layerBytes := k.integer("layerBytes")
		// The rows of the patch go by sheet, and then by layer.
		rowOf := func(i int) int { return i%k.layers*wideRow + i/k.layers*half }
		k.loop(k.length("counts"), 1, func() {
			k.loop(k.constant(half), 1, func() {
				rows := times(2*k.layers, func(i int) []vector {
					if k.back {
						return k.loadRow(patch, rowOf(i), offsets)
					}
					return times(len(offsets), func(int) vector { return k.zero() })
				})
				k.loop(k.indexed(k.constant(0), counts, 0, 1), 1, func() {
					for sheet := range 2 {
						k.term(rows[sheet*k.layers:], k.indexed(voxels, pixels, 4*sheet, k.rowBytes()), layerBytes, k.broadcast(weights, sheet*k.numberBytes), offsets)
					}
					k.advance(pixels, 2*4)
					k.advance(weights, 2*k.numberBytes)
				})
				for i := 0; i < len(rows) && !k.back; i++ {
					k.storeRow(patch, rowOf(i), offsets, rows[i])
				}
				k.advance(patch, k.rowBytes())
			})
			k.advance(patch, (k.layers*wideRow-half)*k.rowBytes())
			k.advance(counts, 4)
		})
	})
}

// term adds a pixel of each layer to that layer's row, or with back the other way.
func (k blender) term(rows [][]vector, pixel, layerBytes word, weight vector, offsets []int) {
	for layer := range k.layers {
		if layer > 0 {
			pixel = k.sum(pixel, layerBytes)
		}
		for i, offset := range offsets {
			if k.back {
				k.store(pixel, offset, k.set(k.load(pixel, offset), mulAdd, weight, rows[layer][i]))
			} else {
				k.setFrom(rows[layer][i], mulAdd, weight, pixel, offset)
			}
		}
	}
}

func (k lanes) moveRows(adds bool) {
	dst, src, dstBytes, srcBytes := k.base("dst"), k.base("src"), k.integer("dstBytes"), k.integer("srcBytes")
	k.loop(k.integer("count"), 1, func() {
		for _, offset := range k.offsets() {
			v := k.load(src, offset)
			if adds {
				k.setFrom(v, add, v, dst, offset)
			}
			k.store(dst, offset, v)
		}
		k.advanceBy(dst, dstBytes)
		k.advanceBy(src, srcBytes)
	})
}

// transpose loads its vectors block by block from different rows, so that it has only to transpose within the blocks.
func (k lanes) transpose() {
	dst, src, n := k.base("dst"), k.base("src"), blockBytes/k.numberBytes
	k.loop(k.length("dst"), wideRow*wideRow, func() {
		k.loop(k.constant(wideRow), n, func() {
			for _, offset := range k.offsets() {
				v := times(n, func(j int) vector { return k.loadBlocks(src, (offset/k.numberBytes+j)*k.rowBytes(), n*k.rowBytes()) })
				for round := 1; round < n; round *= 2 {
					v = times(n, func(j int) vector { return k.set(nil, zipLower+operation(j%2), v[j/2], v[j/2+n/2]) })
				}
				for j, column := range v {
					k.store(dst, j*k.rowBytes()+offset, column)
				}
			}
			k.advance(src, blockBytes)
			k.advance(dst, n*k.rowBytes())
		})
		k.advance(src, (wideRow-1)*k.rowBytes())
	})
}

// eachClimb emits a loop over the climbs. The body gets one's row of sums, and what returns a step's row of the patch and its two weights.
func (k lanes) eachClimb(body func(sum word, offsets []int, step func(i int) (row word, lower, upper vector))) {
	k.strips(func(offsets []int) {
		sums, patch, places, weights := k.base("sums"), k.base("patch"), k.base("places"), k.base("weights")
		k.loop(k.length("places"), 1+sheetDepths, func() {
			body(k.indexed(sums, places, 0, k.rowBytes()), offsets, func(i int) (word, vector, vector) {
				return k.indexed(patch, places, 4+4*i, k.rowBytes()), k.broadcast(weights, 2*i*k.numberBytes), k.broadcast(weights, (2*i+1)*k.numberBytes)
			})
			k.advance(places, 4+4*sheetDepths)
			k.advance(weights, 2*sheetDepths*k.numberBytes)
		})
	})
}

func (k lanes) climb() {
	k.eachClimb(func(sum word, offsets []int, step func(int) (word, vector, vector)) {
		var below, above []vector
		for i := range sheetDepths {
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
		for i := range sheetDepths {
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

// addRow adds a factor times a part of a row from p to sums. Nil sums are new ones.
func (k lanes) addRow(sums []vector, factor vector, p word, row int, offsets []int) []vector {
	return times(len(offsets), func(i int) vector {
		if sums == nil {
			return k.setFrom(nil, mul, factor, p, row*k.rowBytes()+offsets[i])
		}
		return k.setFrom(sums[i], mulAdd, factor, p, row*k.rowBytes()+offsets[i])
	})
}
