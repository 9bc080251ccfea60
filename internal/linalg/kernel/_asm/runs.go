package main

import (
	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// index loads an int32.
func index(m operand.Mem) reg.Register {
	r := b.GP64()
	b.MOVLQSX(m, r)
	return r
}

// runs holds the pointers to a matrix's runs.
type runs struct {
	at, val reg.Register
	single  bool // the values are float32
}

func loadRuns() runs { return runs{at: base("at"), val: base("val")} }

// each emits a loop over the runs from k up to stop. It gives body the run's
// values, and its place in the vector y.
func (r runs) each(k, stop, y reg.Register, body func(values operand.Op, place operand.Mem)) {
	loop, done := label("run"), label("done")
	values, shift := b.GP64(), 5
	if r.single {
		shift = 4
	}
	b.MOVQ(k, values)
	b.SHLQ(operand.U8(shift), values)
	b.ADDQ(r.val, values)
	b.CMPQ(k, stop)
	b.JGE(operand.LabelRef(done))
	b.Label(loop)
	var run operand.Op = at(values, 0)
	if r.single {
		run = b.YMM()
		b.VCVTPS2PD(at(values, 0), run)
	}
	body(run, operand.Mem{Base: y, Index: index(operand.Mem{Base: r.at, Index: k, Scale: 4}), Scale: 8})
	b.ADDQ(operand.U8(1<<shift), values)
	b.INCQ(k)
	b.CMPQ(k, stop)
	b.JL(operand.LabelRef(loop))
	b.Label(done)
}

// add emits the addition of f times the runs from k up to stop to acc.
func (r runs) add(k, stop, acc reg.Register, f reg.VecVirtual) {
	r.each(k, stop, acc, func(values operand.Op, place operand.Mem) {
		sum := avx2.load(place)
		b.VFMADD231PD(values, f, sum)
		b.VMOVUPD(sum, place)
	})
}

func scatter() {
	avx2.begin("scatter", "acc, x []float64, ptr, at []int32, val []float64")
	acc, x, ptr, r := base("acc"), base("x"), base("ptr"), loadRuns()
	repeat(length("x"), 1, func() {
		r.add(index(operand.Mem{Base: ptr}), index(operand.Mem{Base: ptr, Disp: 4}), acc, avx2.broadcast(at(x, 0)))
		b.ADDQ(operand.U8(4), ptr)
		advance(1, x)
	})
	end()
}

// dot emits the product of y and the runs of the column that ptr points to. It is in the lowest lane.
func (r runs) dot(ptr, y reg.Register) reg.VecVirtual {
	sum := avx2.zero()
	r.each(index(operand.Mem{Base: ptr}), index(operand.Mem{Base: ptr, Disp: 4}), y, func(values operand.Op, place operand.Mem) {
		b.VFMADD231PD(values, avx2.load(place), sum)
	})
	half := b.XMM()
	b.VEXTRACTF128(operand.U8(1), sum, half)
	b.VADDPD(half, sum.AsX(), sum.AsX())
	b.VUNPCKHPD(sum.AsX(), sum.AsX(), half)
	b.VADDSD(half, sum.AsX(), half)
	return half
}

func gather() {
	avx2.begin("gather", "dst, y []float64, ptr, at []int32, val []float64")
	dst, y, ptr, r := base("dst"), base("y"), base("ptr"), loadRuns()
	repeat(length("dst"), 1, func() {
		b.VMOVSD(r.dot(ptr, y), at(dst, 0))
		b.ADDQ(operand.U8(4), ptr)
		advance(1, dst)
	})
	end()
}

func sandwich() {
	avx2.begin("sandwich", "acc, y, d []float64, ptr, at []int32, val []float32")
	acc, y, d, ptr, r := base("acc"), base("y"), base("d"), base("ptr"), loadRuns()
	r.single = true
	repeat(length("d"), 1, func() {
		product, f := r.dot(ptr, y), b.YMM()
		b.VMULSD(at(d, 0), product, product)
		b.VBROADCASTSD(product, f)
		r.add(index(operand.Mem{Base: ptr}), index(operand.Mem{Base: ptr, Disp: 4}), acc, f)
		b.ADDQ(operand.U8(4), ptr)
		advance(1, d)
	})
	end()
}

func scatterTails() {
	avx2.begin("scatterTails", "acc, w, d []float64, col, first, ptr, at []int32, val []float64")
	acc, w, d := base("acc"), base("w"), base("d")
	col, first, ptr, r := base("col"), base("first"), base("ptr"), loadRuns()
	const ahead = 8
	left := length("w")
	repeat(left, 1, func() {
		// The tails lie far apart, so fetch the start of a later one.
		near := label("near")
		b.CMPQ(left, operand.U8(ahead))
		b.JLE(operand.LabelRef(near))
		later := index(operand.Mem{Base: first, Disp: 4 * ahead})
		b.PREFETCHT0(operand.Mem{Base: r.at, Index: later, Scale: 4})
		b.SHLQ(operand.U8(5), later)
		for line := range 3 {
			b.PREFETCHT0(operand.Mem{Base: r.val, Index: later, Scale: 1, Disp: 64 * line})
		}
		b.Label(near)

		j := index(operand.Mem{Base: col})
		f := avx2.broadcast(at(w, 0))
		b.VMULPD(avx2.broadcast(operand.Mem{Base: d, Index: j, Scale: 8}), f, f)
		b.MOVLQSX(operand.Mem{Base: ptr, Index: j, Scale: 4, Disp: 4}, j)
		r.add(index(operand.Mem{Base: first}), j, acc, f)
		b.ADDQ(operand.U8(4), col)
		b.ADDQ(operand.U8(4), first)
		advance(1, w)
	})
	end()
}

func (s isa) fold() {
	s.begin("fold", "dst, acc []float64, pitch, groups, step, growth int")
	dst, pitch, step, growth := base("dst"), integer("pitch"), integer("step"), integer("growth")
	parts := []reg.Register{base("acc")}
	for i := range 3 {
		p := b.GP64()
		b.LEAQ(operand.Mem{Base: parts[i], Index: pitch, Scale: 8}, p)
		parts = append(parts, p)
	}
	zero := s.zero()
	repeat(integer("groups"), 1, func() {
		for row := 0; row < 8; row += s.lanes {
			sum := s.load(at(parts[0], row))
			for _, p := range parts[1:] {
				b.VADDPD(at(p, row), sum, sum)
			}
			b.VMOVUPD(sum, at(dst, row))
			for _, p := range parts {
				b.VMOVUPD(zero, at(p, row))
			}
		}
		advance(8, parts...)
		b.LEAQ(operand.Mem{Base: dst, Index: step, Scale: 8}, dst)
		b.ADDQ(growth, step)
	})
	end()
}
