package main

import (
	"fmt"
	"slices"
	"strings"
)

// lanes emits the lane kernels of one precision and one width.
type lanes struct {
	machine
	numberBytes, width int
}

// laneKernel is one that is written once for all the machines. T in params stands for the precision.
type laneKernel struct {
	name, params string
	emit         func(lanes)
}

const lineParams = "pixels, y []T, first []int32, weights []T, depth, nextBytes int"

// laneKernels are in the order of the fields of kernel.Lanes.
var laneKernels = []laneKernel{
	{"gather", "z, y []T, first []int32, weights []T, depth int", func(k lanes) { k.gather(tiles{pixels: "z"}) }},
	{"scatter", "y, x []T, first []int32, weights []T, depth int", func(k lanes) { k.scatter(tiles{pixels: "x"}) }},
	{"gatherLine", lineParams, func(k lanes) { k.gather(tiles{"pixels", true}) }},
	{"scatterLine", lineParams, func(k lanes) { k.scatter(tiles{"pixels", true}) }},
	{"combine", "dst, src []T, rows []int32, weights []T, depth int", lanes.combine},
	{"clip", "v, x, slope, w, byLane, pixels []T, rounds int", lanes.clip},
	{"mul", "dst, x, y []T", lanes.mul},
	{"mix", "dst, a, x, b, y []T", lanes.mix},
	{"dot", "sum, x, y []T", lanes.dot},
	{"couple", "dst, x, y, a, z, b []T", lanes.couple},
}

// function emits a kernel whose name ends with the machine's, and returns that whole name. T in params stands for the precision.
func (k lanes) function(name, params string, body func(lanes)) string {
	k.begin(name, strings.ReplaceAll(params, "T", fmt.Sprint("float", 8*k.numberBytes)), k.numberBytes)
	body(k)
	k.end()
	return name + k.name()
}

// laneSets emits a machine's lane kernels, and returns the Go declaration of their table. rest is its quads and its sheet kernels.
// A row that is shorter than a vector is left to the kernels of the smaller machine.
func laneSets(m, smaller machine, rest string) string {
	list := func(kernels []laneKernel, numberBytes, width int) string {
		var names []string
		for _, k := range kernels {
			name := fmt.Sprintf("%s%dx%d", k.name, 8*numberBytes, width)
			if width*numberBytes < m.vectorBytes() {
				names = append(names, name+smaller.name())
			} else {
				names = append(names, lanes{m, numberBytes, width}.function(name, k.params, k.emit))
			}
		}
		return strings.Join(names, ", ")
	}
	bothWidths := func(kind string, kernels []laneKernel, numberBytes int) string {
		return fmt.Sprintf("\t[2]%s{\n\t\t{8, %s},\n\t\t{16, %s},\n\t},\n", kind, list(kernels, numberBytes, 8), list(kernels, numberBytes, 16))
	}
	table := fmt.Sprintf("\nvar laneSets%s = LaneSets{\n", m.name())
	table += bothWidths("Lanes[float32]", laneKernels, 4) + bothWidths("Lanes[float64]", laneKernels, 8) + rest
	return table + bothWidths("Steps", stepKernels, 4) + "}\n"
}

func (k lanes) rowBytes() int { return k.width * k.numberBytes }

// offsets returns where the vectors of a row are.
func (k lanes) offsets() (all []int) {
	for offset := 0; offset < k.rowBytes(); offset += k.vectorBytes() {
		all = append(all, offset)
	}
	return all
}

// strips calls f for each part of a row that fits in the registers.
func (k lanes) strips(f func(offsets []int)) {
	for offsets := range slices.Chunk(k.offsets(), k.strip()) {
		f(offsets)
	}
}

func (k lanes) loadRow(p word, row int, offsets []int) []vector {
	return times(len(offsets), func(i int) vector { return k.load(p, row*k.rowBytes()+offsets[i]) })
}

func (k lanes) storeRow(p word, row int, offsets []int, values []vector) {
	for i, offset := range offsets {
		k.store(p, row*k.rowBytes()+offset, values[i])
	}
}

// scaled returns a part of a row times the i-th number from p.
func (k lanes) scaled(row []vector, p word, i int) []vector {
	factor := k.broadcast(p, i*k.numberBytes)
	return times(len(row), func(j int) vector { return k.set(nil, mul, row[j], factor) })
}

// addScaled adds the same to sums.
func (k lanes) addScaled(sums, row []vector, p word, i int) {
	factor := k.broadcast(p, i*k.numberBytes)
	for j, v := range row {
		k.set(sums[j], mulAdd, v, factor)
	}
}

// tiles names the parameter that has the pixels, and says whether they are a line of a row-major image.
type tiles struct {
	pixels string
	isLine bool
}

// tileRay is one ray of one tile. Its row and its weights are the r-th from their pointers.
type tileRay struct {
	pixels        [4][]vector
	rays, weights word
	r             int
	offsets       []int
}

// eachTile emits the loops of gather and scatter. A parallel beam has the depth 4 or 5, so those have their rays unrolled.
func (k lanes) eachTile(of tiles, change bool, body func(tileRay)) {
	depth := k.integer("depth")
	unrolled := func(n int) func() {
		return func() {
			k.tileLoops(of, change, func(t tileRay) {
				for t.r = range n {
					body(t)
				}
				// A sweep comes back to this view for its next block, after too many others for the processor to foresee that.
				const blockTiles, line = 64, 64
				bytes := 4 * n * k.numberBytes
				for offset := 0; offset < bytes; offset += line {
					k.prefetch(t.weights, blockTiles*bytes+offset)
				}
				k.advance(t.weights, bytes)
			})
		}
	}
	k.ifEqual(depth, 4, unrolled(4), func() {
		k.ifEqual(depth, 5, unrolled(5), func() {
			k.tileLoops(of, change, func(t tileRay) {
				k.loop(k.copy(depth), 1, func() {
					body(t)
					k.advance(t.rays, k.rowBytes())
					k.advance(t.weights, 4*k.numberBytes)
				})
			})
		})
	})
}

// tileLoops emits a loop over the tiles for each strip. The body has the tile's pixels in registers. If they change, they are stored.
func (k lanes) tileLoops(of tiles, change bool, body func(tileRay)) {
	k.strips(func(offsets []int) {
		rays, tile, first, t := k.base("y"), k.base(of.pixels), k.base("first"), tileRay{weights: k.base("weights"), offsets: offsets}
		halves, perHalf := []word{tile}, 4
		if of.isLine {
			halves, perHalf = append(halves, k.sum(tile, k.integer("nextBytes"))), 2
		}
		k.loop(k.length("first"), 1, func() {
			for i := range t.pixels {
				t.pixels[i] = k.loadRow(halves[i/perHalf], i%perHalf, offsets)
			}
			t.rays = k.indexed(rays, first, 0, k.rowBytes())
			body(t)
			for i := 0; i < 4 && change; i++ {
				k.storeRow(halves[i/perHalf], i%perHalf, offsets, t.pixels[i])
			}
			for _, half := range halves {
				k.advance(half, perHalf*k.rowBytes())
			}
			k.advance(first, 4)
		})
	})
}

func (k lanes) gather(of tiles) {
	k.eachTile(of, true, func(t tileRay) {
		values := k.loadRow(t.rays, t.r, t.offsets)
		for i := range t.pixels {
			k.addScaled(t.pixels[i], values, t.weights, 4*t.r+i)
		}
	})
}

// scatter adds the ray's old value last, as the tile before has often only just stored it.
func (k lanes) scatter(of tiles) {
	k.eachTile(of, false, func(t tileRay) {
		sums := k.scaled(t.pixels[0], t.weights, 4*t.r)
		for i := 1; i < 4; i++ {
			k.addScaled(sums, t.pixels[i], t.weights, 4*t.r+i)
		}
		for i, old := range k.loadRow(t.rays, t.r, t.offsets) {
			k.set(sums[i], add, old, sums[i])
		}
		k.storeRow(t.rays, t.r, t.offsets, sums)
	})
}

func (k lanes) combine() {
	dst, src, depth := k.base("dst"), k.base("src"), k.integer("depth")
	rows, weights, offsets := k.base("rows"), k.base("weights"), k.offsets()
	k.loop(k.length("rows"), 2, func() {
		to, from := k.indexed(dst, rows, 0, k.rowBytes()), k.indexed(src, rows, 4, k.rowBytes())
		sums := k.scaled(k.loadRow(to, 0, offsets), weights, 0)
		k.advance(weights, k.numberBytes)
		k.loop(k.copy(depth), 1, func() {
			k.addScaled(sums, k.loadRow(from, 0, offsets), weights, 0)
			k.advance(from, k.rowBytes())
			k.advance(weights, k.numberBytes)
		})
		k.storeRow(to, 0, offsets, sums)
		k.advance(rows, 8)
	})
}

// eachRow runs the body for every row of the first vector, and moves all the pointers on.
func (k lanes) eachRow(first string, pointers []word, body func()) {
	k.loop(k.length(first), k.width, func() {
		body()
		for _, p := range pointers {
			k.advance(p, k.rowBytes())
		}
	})
}

func (k lanes) mul() {
	dst, x, y := k.base("dst"), k.base("x"), k.base("y")
	k.eachRow("dst", []word{dst, x, y}, func() {
		for _, offset := range k.offsets() {
			k.store(dst, offset, k.set(nil, mul, k.load(x, offset), k.load(y, offset)))
		}
	})
}

func (k lanes) mix() {
	dst, x, y := k.base("dst"), k.base("x"), k.base("y")
	a, b := k.loadRow(k.base("a"), 0, k.offsets()), k.loadRow(k.base("b"), 0, k.offsets())
	k.eachRow("dst", []word{dst, x, y}, func() {
		for i, offset := range k.offsets() {
			sum := k.set(nil, mul, a[i], k.load(x, offset))
			k.store(dst, offset, k.set(sum, mulAdd, b[i], k.load(y, offset)))
		}
	})
}

func (k lanes) dot() {
	x, y := k.base("x"), k.base("y")
	sums := times(len(k.offsets()), func(int) vector { return k.zero() })
	k.eachRow("x", []word{x, y}, func() {
		for i, offset := range k.offsets() {
			k.set(sums[i], mulAdd, k.load(x, offset), k.load(y, offset))
		}
	})
	k.storeRow(k.base("sum"), 0, k.offsets(), sums)
}

func (k lanes) couple() {
	dst, x, y, a, z, b := k.base("dst"), k.base("x"), k.base("y"), k.base("a"), k.base("z"), k.base("b")
	k.eachRow("dst", []word{dst, x, y, a, z, b}, func() {
		for _, offset := range k.offsets() {
			sum, own := k.load(dst, offset), k.load(x, offset)
			k.set(sum, mulAdd, k.load(a, offset), k.set(nil, sub, own, k.load(y, offset)))
			k.set(sum, mulAdd, k.load(b, offset), k.set(nil, sub, own, k.load(z, offset)))
			k.store(dst, offset, sum)
		}
	})
}
