package main

import (
	"math/bits"

	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// x86 is the machine of an isa. Of AVX-512 it uses only the foundation.
type x86 struct {
	isa
	double bool
}

func (m *x86) name() string     { return m.isa.name }
func (m *x86) vectorBytes() int { return 8 * m.lanes }
func (m *x86) strip() int       { return 2 }

func (m *x86) begin(name, params string, numberBytes int) {
	m.double = numberBytes == 8
	m.isa.begin(name, params)
}

func (m *x86) end() { end() }

func (m *x86) base(slice string) word   { return base(slice) }
func (m *x86) length(slice string) word { return length(slice) }
func (m *x86) integer(name string) word { return integer(name) }

func memory(p word, offset int) operand.Mem { return operand.Mem{Base: p.(reg.Register), Disp: offset} }

func (m *x86) constant(value int) word {
	r := b.GP64()
	b.MOVQ(operand.U32(value), r)
	return r
}

func (m *x86) copy(w word) word {
	r := b.GP64()
	b.MOVQ(w.(reg.Register), r)
	return r
}

func (m *x86) advance(p word, bytes int) { b.ADDQ(operand.U32(bytes), p.(reg.Register)) }

func (m *x86) advanceBy(p, bytes word) { b.ADDQ(bytes.(reg.Register), p.(reg.Register)) }

func (m *x86) sum(p, bytes word) word {
	r := b.GP64()
	b.LEAQ(operand.Mem{Base: p.(reg.Register), Index: bytes.(reg.Register), Scale: 1}, r)
	return r
}

func (m *x86) indexed(p, rows word, offset, rowBytes int) word {
	r := index(memory(rows, offset))
	b.SHLQ(operand.U8(bits.TrailingZeros(uint(rowBytes))), r)
	b.ADDQ(p.(reg.Register), r)
	return r
}

func (m *x86) loop(n word, step int, body func()) {
	top := label("loop")
	b.Instruction(&ir.Instruction{Opcode: "PCALIGN", Operands: []operand.Op{operand.U8(32)}})
	b.Label(top)
	body()
	b.SUBQ(operand.U32(step), n.(reg.Register))
	b.JG(operand.LabelRef(top))
}

func (m *x86) ifEqual(n word, value int, then, otherwise func()) {
	other, done := label("other"), label("done")
	b.CMPQ(n.(reg.Register), operand.U8(value))
	b.JNE(operand.LabelRef(other))
	then()
	b.JMP(operand.LabelRef(done))
	b.Label(other)
	otherwise()
	b.Label(done)
}

func (m *x86) prefetch(p word, offset int) { b.PREFETCHT1(memory(p, offset)) }

func (m *x86) zero() vector                   { return m.isa.zero() }
func (m *x86) load(p word, offset int) vector { return m.isa.load(memory(p, offset)) }

func (m *x86) duplicate(v vector) vector {
	other := m.vector()
	b.VMOVAPD(v.(reg.Register), other)
	return other
}

func (m *x86) broadcast(p word, offset int) vector {
	if m.double {
		return m.isa.broadcast(memory(p, offset))
	}
	v := m.vector()
	b.VBROADCASTSS(memory(p, offset), v)
	return v
}

func (m *x86) loadBlocks(p word, offset, stride int) vector {
	v := m.vector()
	first, insert := b.VBROADCASTF128, b.VINSERTF128
	if m.lanes == 8 {
		first = func(from, to operand.Op) { b.VBROADCASTF32X4(from, to) }
		insert = func(block, from, old, to operand.Op) { b.VINSERTF32X4(block, from, old, to) }
	}
	first(memory(p, offset), v)
	for block := 1; block < m.vectorBytes()/blockBytes; block++ {
		insert(operand.U8(block), memory(p, offset+block*stride), v, v)
	}
	return v
}

func (m *x86) store(p word, offset int, v vector) { b.VMOVUPD(v.(reg.Register), memory(p, offset)) }

// arithmetic holds the instructions of each operation, for float32 and for float64.
var arithmetic = map[operation][2]func(...operand.Op){
	add: {b.VADDPS, b.VADDPD}, sub: {b.VSUBPS, b.VSUBPD}, mul: {b.VMULPS, b.VMULPD}, div: {b.VDIVPS, b.VDIVPD},
	least: {b.VMINPS, b.VMINPD}, greatest: {b.VMAXPS, b.VMAXPD}, sqrt: {b.VSQRTPS, b.VSQRTPD},
	mulAdd: {b.VFMADD231PS, b.VFMADD231PD}, mulSub: {b.VFNMADD231PS, b.VFNMADD231PD},
	zipLower: {b.VUNPCKLPS, b.VUNPCKLPD}, zipUpper: {b.VUNPCKHPS, b.VUNPCKHPD},
	and: {b.VANDPS, b.VANDPD}, xor: {b.VXORPS, b.VXORPD},
}

func (m *x86) setFrom(dst vector, op operation, x vector, p word, offset int) vector {
	return m.set(dst, op, x, memory(p, offset))
}

func (m *x86) set(dst vector, op operation, x, y vector) vector {
	if dst == nil {
		dst = m.vector()
	}
	emit := arithmetic[op][0]
	switch {
	case op == and && m.lanes == 8:
		emit = b.VPANDQ
	case op == xor && m.lanes == 8:
		emit = b.VPXORQ
	case m.double:
		emit = arithmetic[op][1]
	}
	if op == sqrt {
		emit(x.(reg.Register), dst.(reg.Register))
	} else {
		emit(y.(operand.Op), x.(reg.Register), dst.(reg.Register))
	}
	return dst
}
