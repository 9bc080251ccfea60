package main

import (
	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// strip is one vector's worth of rows of a panel.
type strip struct {
	panel string // the suffix of its parameters' names
	row   int
}

// update covers the tiles with register blocks of up to three strips by one
// vector's worth of columns: 24×8 with AVX-512 and 12×4 with AVX2.
func (s isa) update(name, params string, panels ...string) {
	s.begin(name, params+" []float64")
	var strips []strip
	for _, p := range panels {
		c := base("c" + p)
		for j := range 8 {
			b.PREFETCHT0(at(c, 8*j))
		}
		for row := 0; row < 8; row += s.lanes {
			strips = append(strips, strip{p, row})
		}
	}
	for i := 0; i < len(strips); i += 3 {
		for column := 0; column < 8; column += s.lanes {
			s.registerBlock(strips[i:min(i+3, len(strips))], column)
		}
	}
	end()
}

func (s isa) registerBlock(strips []strip, column int) {
	pb := base("b")
	pa := make([]reg.Register, len(strips))
	sum := make([][]reg.VecVirtual, len(strips))
	for i, st := range strips {
		pa[i] = base("a" + st.panel)
		for range s.lanes {
			sum[i] = append(sum[i], s.zero())
		}
	}
	const unroll = 4 // panels are whole tiles, so it divides their columns
	repeat(length("b"), 8*unroll, func() {
		for k := range unroll {
			var a []reg.VecVirtual
			for i, st := range strips {
				a = append(a, s.load(at(pa[i], 8*k+st.row)))
			}
			for j := range s.lanes {
				f := s.broadcast(at(pb, 8*k+column+j))
				for i := range strips {
					b.VFMADD231PD(a[i], f, sum[i][j])
				}
			}
		}
		advance(8*unroll, append(pa, pb)...)
	})
	for i, st := range strips {
		c := base("c" + st.panel)
		for j, v := range sum[i] {
			s.subtractFrom(at(c, 8*(column+j)+st.row), v)
		}
	}
}

func (s isa) solveTile() {
	s.begin("solveTile", "c, l []float64")
	c, l := base("c"), base("l")
	for row := 0; row < 8; row += s.lanes {
		var x [8]reg.VecVirtual
		for j := range x {
			x[j] = s.load(at(c, 8*j+row))
		}
		for j := range x {
			b.VMULPD(s.broadcast(at(l, 9*j)), x[j], x[j])
			for k := j + 1; k < 8; k++ {
				b.VFNMADD231PD(s.broadcast(at(l, 8*j+k)), x[j], x[k])
			}
			b.VMOVUPD(x[j], at(c, 8*j+row))
		}
	}
	end()
}

func (s isa) subMul() {
	s.begin("subMul", "y, a, x []float64")
	a, x := base("a"), base("x")
	var sum [8]reg.VecVirtual // eight chains hide the latency of the multiply-add
	for i := range sum {
		sum[i] = s.zero()
	}
	strips := 8 / s.lanes
	repeat(length("x"), 8, func() {
		for j := range 8 {
			f := s.broadcast(at(x, j))
			for i := range strips {
				b.VFMADD231PD(at(a, 8*j+i*s.lanes), f, sum[(j*strips+i)%8])
			}
		}
		advance(64, a)
		advance(8, x)
	})
	for i := 7; i >= strips; i-- {
		b.VADDPD(sum[i], sum[i%strips], sum[i%strips])
	}
	y := base("y")
	for i := range strips {
		s.subtractFrom(at(y, i*s.lanes), sum[i])
	}
	end()
}

func (s isa) subMulT() {
	s.begin("subMulT", "y, a, x []float64")
	y, a, px := base("y"), base("a"), base("x")
	var x []reg.VecVirtual
	for row := 0; row < 8; row += s.lanes {
		x = append(x, s.load(at(px, row)))
	}
	repeat(length("y"), s.lanes, func() {
		products := make([]reg.VecVirtual, s.lanes)
		for j := range products {
			products[j] = s.vector()
			b.VMULPD(at(a, 8*j), x[0], products[j])
			if len(x) > 1 {
				b.VFMADD231PD(at(a, 8*j+4), x[1], products[j])
			}
		}
		s.subtractFrom(at(y, 0), s.laneSums(products))
		advance(8*s.lanes, a)
		advance(s.lanes, y)
	})
	end()
}

// laneSums returns the vector whose lane j is the sum of the lanes of v[j].
func (s isa) laneSums(v []reg.VecVirtual) reg.VecVirtual {
	for level := 0; len(v) > 1; level++ {
		var next []reg.VecVirtual
		for i := 0; i < len(v); i += 2 {
			even, odd := s.vector(), s.vector()
			switch {
			case level == 0:
				b.VUNPCKLPD(v[i+1], v[i], even)
				b.VUNPCKHPD(v[i+1], v[i], odd)
			case s.lanes == 8:
				b.VSHUFF64X2(operand.U8(0x88), v[i+1], v[i], even)
				b.VSHUFF64X2(operand.U8(0xdd), v[i+1], v[i], odd)
			default:
				b.VPERM2F128(operand.U8(0x20), v[i+1], v[i], even)
				b.VPERM2F128(operand.U8(0x31), v[i+1], v[i], odd)
			}
			b.VADDPD(odd, even, even)
			next = append(next, even)
		}
		v = next
	}
	return v[0]
}
