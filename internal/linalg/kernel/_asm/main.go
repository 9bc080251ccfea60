// Command _asm generates the amd64 kernels. Package kernel documents what each computes.
package main

import (
	"fmt"

	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// isa describes an instruction set by its vectors of float64.
type isa struct {
	name   string
	lanes  int
	vector func() reg.VecVirtual
}

var (
	avx2   = isa{"AVX2", 4, b.YMM}
	avx512 = isa{"AVX512", 8, b.ZMM}
)

func main() {
	b.ConstraintExpr("!purego")
	for _, s := range []isa{avx512, avx2} {
		s.update("update", "c, a, b", "")
		s.update("update3", "c0, c1, c2, a0, a1, a2, b", "0", "1", "2")
		s.solveTile()
		s.subMul()
		s.subMulT()
		s.fold()
	}
	scatter()
	gather()
	sandwich()
	scatterTails()
	b.Generate()
}

func (s isa) begin(name, params string) {
	b.TEXT(name+s.name, b.NOSPLIT, "func("+params+")")
	b.Pragma("noescape")
}

func end() {
	b.VZEROUPPER()
	b.RET()
}

func (s isa) zero() reg.VecVirtual {
	v := s.vector()
	if s.lanes == 8 {
		b.VPXORQ(v, v, v)
	} else {
		b.VXORPD(v, v, v)
	}
	return v
}

func (s isa) load(m operand.Mem) reg.VecVirtual {
	v := s.vector()
	b.VMOVUPD(m, v)
	return v
}

func (s isa) broadcast(m operand.Mem) reg.VecVirtual {
	v := s.vector()
	b.VBROADCASTSD(m, v)
	return v
}

// subtractFrom stores m − v to m.
func (s isa) subtractFrom(m operand.Mem, v reg.VecVirtual) {
	old := s.load(m)
	b.VSUBPD(v, old, old)
	b.VMOVUPD(old, m)
}

func base(slice string) reg.Register   { return b.Load(b.Param(slice).Base(), b.GP64()) }
func length(slice string) reg.Register { return b.Load(b.Param(slice).Len(), b.GP64()) }
func integer(name string) reg.Register { return b.Load(b.Param(name), b.GP64()) }

// at addresses the i-th float64 from p.
func at(p reg.Register, i int) operand.Mem { return operand.Mem{Base: p, Disp: 8 * i} }

// advance moves each pointer on by n float64.
func advance(n int, pointers ...reg.Register) {
	for _, p := range pointers {
		b.ADDQ(operand.U32(8*n), p)
	}
}

var labels int

func label(name string) string {
	labels++
	return fmt.Sprint(name, labels)
}

// repeat emits "for ; n > 0; n -= step { body }".
func repeat(n reg.Register, step int, body func()) {
	loop, done := label("loop"), label("done")
	b.TESTQ(n, n)
	b.JLE(operand.LabelRef(done))
	b.Label(loop)
	body()
	b.SUBQ(operand.U32(step), n)
	b.JG(operand.LabelRef(loop))
	b.Label(done)
}
