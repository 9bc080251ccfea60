package kernel

func portable() *Set {
	return &Set{
		Name:   "go",
		Update: update, Update3: update3, SolveTile: solveTile,
		SubMul: subMul, SubMulT: subMulT,
		Scatter: scatter, Gather: gather, Sandwich: sandwich, ScatterTails: scatterTails, Fold: fold,
		Lanes: &portableLaneSets,
	}
}

// update works on 4×2 blocks, which fit the 16 registers of the smallest target.
func update(c, a, b []float64) {
	a = a[:len(b)]
	for j := 0; j < 8; j += 2 {
		for i := 0; i < 8; i += 4 {
			var s0, s1, s2, s3, t0, t1, t2, t3 float64
			for k := 0; k < len(b); k += 8 {
				u, v := (*[4]float64)(a[k+i:]), (*[2]float64)(b[k+j:])
				s0, s1, s2, s3 = s0+u[0]*v[0], s1+u[1]*v[0], s2+u[2]*v[0], s3+u[3]*v[0]
				t0, t1, t2, t3 = t0+u[0]*v[1], t1+u[1]*v[1], t2+u[2]*v[1], t3+u[3]*v[1]
			}
			s, t := (*[4]float64)(c[8*j+i:]), (*[4]float64)(c[8*j+8+i:])
			s[0], s[1], s[2], s[3] = s[0]-s0, s[1]-s1, s[2]-s2, s[3]-s3
			t[0], t[1], t[2], t[3] = t[0]-t0, t[1]-t1, t[2]-t2, t[3]-t3
		}
	}
}

func update3(c0, c1, c2, a0, a1, a2, b []float64) {
	update(c0, a0, b)
	update(c1, a1, b)
	update(c2, a2, b)
}

func solveTile(c, l []float64) {
	for j := range 8 {
		x := (*[8]float64)(c[8*j:])
		for i := range x {
			x[i] *= l[9*j]
		}
		for k := j + 1; k < 8; k++ {
			y, f := (*[8]float64)(c[8*k:]), l[8*j+k]
			for i := range y {
				y[i] -= f * x[i]
			}
		}
	}
}

func subMul(y, a, x []float64) {
	var s0, s1, s2, s3, s4, s5, s6, s7 float64
	for j, f := range x {
		u := (*[8]float64)(a[8*j:])
		s0, s1, s2, s3 = s0+f*u[0], s1+f*u[1], s2+f*u[2], s3+f*u[3]
		s4, s5, s6, s7 = s4+f*u[4], s5+f*u[5], s6+f*u[6], s7+f*u[7]
	}
	for i, s := range [8]float64{s0, s1, s2, s3, s4, s5, s6, s7} {
		y[i] -= s
	}
}

func subMulT(y, a, x []float64) {
	v := [8]float64(x)
	for j := range y {
		u := (*[8]float64)(a[8*j:])
		y[j] -= (u[0]*v[0] + u[1]*v[1] + u[2]*v[2] + u[3]*v[3]) + (u[4]*v[4] + u[5]*v[5] + u[6]*v[6] + u[7]*v[7])
	}
}

// addRuns adds f times the runs to acc.
func addRuns(acc []float64, f float64, at []int32, val []float64) {
	for k, place := range at {
		y, u := (*[4]float64)(acc[place:]), (*[4]float64)(val[4*k:])
		y[0], y[1], y[2], y[3] = y[0]+f*u[0], y[1]+f*u[1], y[2]+f*u[2], y[3]+f*u[3]
	}
}

func scatter(acc, x []float64, ptr, at []int32, val []float64) {
	for j, f := range x {
		addRuns(acc, f, at[ptr[j]:ptr[j+1]], val[4*int(ptr[j]):])
	}
}

func gather(dst, y []float64, ptr, at []int32, val []float64) {
	for j := range dst {
		var s, t float64
		for k := int(ptr[j]); k < int(ptr[j+1]); k++ {
			v, u := (*[4]float64)(y[at[k]:]), (*[4]float64)(val[4*k:])
			s += u[0]*v[0] + u[1]*v[1]
			t += u[2]*v[2] + u[3]*v[3]
		}
		dst[j] = s + t
	}
}

func sandwich(acc, y, d []float64, ptr, at []int32, val []float32) {
	for j, f := range d {
		sum := 0.0
		for k := int(ptr[j]); k < int(ptr[j+1]); k++ {
			v, u := (*[4]float64)(y[at[k]:]), (*[4]float32)(val[4*k:])
			sum += (float64(u[0])*v[0] + float64(u[1])*v[1]) + (float64(u[2])*v[2] + float64(u[3])*v[3])
		}
		f *= sum
		for k := int(ptr[j]); k < int(ptr[j+1]); k++ {
			v, u := (*[4]float64)(acc[at[k]:]), (*[4]float32)(val[4*k:])
			v[0], v[1], v[2], v[3] = v[0]+f*float64(u[0]), v[1]+f*float64(u[1]), v[2]+f*float64(u[2]), v[3]+f*float64(u[3])
		}
	}
}

func scatterTails(acc, w, d []float64, col, first, ptr, at []int32, val []float64) {
	for e, f := range w {
		j := col[e]
		addRuns(acc, f*d[j], at[first[e]:ptr[j+1]], val[4*int(first[e]):])
	}
}

func fold(dst, acc []float64, pitch, groups, step, growth int) {
	to := 0
	for from := 0; from < 8*groups; from += 8 {
		a, b := (*[8]float64)(acc[from:]), (*[8]float64)(acc[from+pitch:])
		c, d := (*[8]float64)(acc[from+2*pitch:]), (*[8]float64)(acc[from+3*pitch:])
		out := (*[8]float64)(dst[to:])
		for i := range out {
			out[i] = a[i] + b[i] + c[i] + d[i]
		}
		*a, *b, *c, *d = [8]float64{}, [8]float64{}, [8]float64{}, [8]float64{}
		to += step
		step += growth
	}
}
