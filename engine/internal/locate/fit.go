package locate

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/engine/internal/drawing"
	"github.com/oedbench/oedbench/engine/internal/geometry"
	"github.com/oedbench/oedbench/engine/internal/radiograph"
	"github.com/oedbench/oedbench/internal/rigid"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// level is the views at one resolution, with a drawing that is as fine.
type level struct {
	*radiograph.Set
	drawing *drawing.Drawing
	terms   int // of the curve that are fitted, from the linear one on; the constant one comes last
	// weights are one over the variance that a right pose leaves in each ray. They come from the data alone, so all poses compare.
	weights [][]float64
}

// weigh sets the weights. Beside the noise they allow for surfaces that are a little off, and for that share of the usual line integral.
func (l *level) weigh(noise radiograph.Noise, share float64) {
	// A workshop keeps a part's size to about a thousandth. The rays of a cell place an edge to a part of its width.
	const ofRadius, ofCell = 2e-3, 0.15
	floor := share * l.Level()
	l.weights = nil
	for j, y := range l.Integrals {
		shift := math.Hypot(ofCell, ofRadius*l.drawing.Radius*l.Views[j].Zoom(r3.Vec{}))
		weights := l.Steepness(y)
		for i, steepness := range weights {
			weights[i] = l.KnownAt(j, i) / (noise.Variance(y[i]) + shift*shift*steepness + floor*floor)
		}
		l.weights = append(l.weights, weights)
	}
}

// The unknowns of a step: a turn about the part's centre in radians and a shift in radii, both in its own frame, and the curve.
const turnAt, shiftAt, curveAt, unknowns = 0, 3, 6, 10

// candidate is a pose with its curve, and how well they fit.
type candidate struct {
	rigid.Pose
	curve radiograph.Curve
	sums
}

// sums are over the rays. The cost is Cauchy's, so a defect or a holder counts for little. The others are the normal equations of its reweighted least squares.
type sums struct {
	cost   float64
	matrix [unknowns][unknowns]float64 // its lower half
	right  [unknowns]float64
}

// cauchyScale is the deviations at which a ray's weight is halved.
const cauchyScale = 2

// fitter moves a candidate. It is for one goroutine.
type fitter struct {
	*level
	predicted []radiograph.Prediction
	threads   int
}

func (l *level) newFitter(threads int) *fitter {
	return &fitter{l, make([]radiograph.Prediction, len(l.Views)), threads}
}

// evaluate predicts the views, and sets the candidate's sums. A curve that is zero becomes the line that gives the views their mass.
func (f *fitter) evaluate(c *candidate) {
	parallel.Do(f.threads, len(f.Views), func(_, j int) { f.predicted[j].Cast(f.drawing, f.Views[j].Moved(c.Back()), f.Detector) })
	if c.curve == (radiograph.Curve{}) {
		mass, length := 0.0, math.SmallestNonzeroFloat32
		for j, p := range f.predicted {
			mass, length = mass+floats.Sum(f.Integrals[j]), length+floats.Sum(p.Lengths)
		}
		c.curve[1] = mass / length
	}
	byView := make([]sums, len(f.Views))
	parallel.Do(f.threads, len(f.Views), func(_, j int) {
		f.predicted[j].Measure(c.curve, f.AreCounts)
		f.addView(&byView[j], c, j)
	})
	c.sums = sums{}
	for _, own := range byView {
		c.cost += own.cost
		for a := range unknowns {
			floats.Add(c.matrix[a][:], own.matrix[a][:])
			c.right[a] += own.right[a]
		}
	}
}

// addView adds a view's rays to some sums.
//
// As the part moves, its material slides across the detector, at a speed that is nearly linear in the depth. So with L for the lengths and M for
// their moments about the centre's depth, L changes by −∇L·(the speed at that depth) − ∇M·(its rise with the depth). No further shadow is cast.
func (f *fitter) addView(s *sums, c *candidate, j int) {
	p, v, centre, radius := &f.predicted[j], f.Views[j].Moved(c.Back()), f.drawing.Centre, f.drawing.Radius
	shadow, middle := drawing.Shadow{Rows: f.Rows, Cells: f.Cells}, r3.Dot(centre, v.D)
	for i, y := range f.Integrals[j] {
		r := y - p.Integrals[i]
		excess := 1 + f.weights[j][i]*r*r/(cauchyScale*cauchyScale)
		s.cost += math.Log(excess)
		weight, row, cell := f.weights[j][i]/excess, i/f.Cells, i%f.Cells
		across, down := f.Slopes(p.Lengths, row, cell)
		if math.Abs(across)+math.Abs(down)+p.Lengths[i] < 1e-9*radius {
			s.matrix[unknowns-1][unknowns-1], s.right[unknowns-1] = s.matrix[unknowns-1][unknowns-1]+weight, s.right[unknowns-1]+weight*r
			continue
		}
		deepAcross, deepDown := f.Slopes(p.Depths, row, cell)
		deepAcross, deepDown = (deepAcross-middle*across)/radius, (deepDown-middle*down)/radius
		at, ray := shadow.Ray(v, row, cell)
		ray = r3.Scale(1/r3.Dot(ray, v.D), ray)
		near := r3.Add(at, r3.Scale(middle-r3.Dot(at, v.D), ray))
		far := r3.Add(near, r3.Scale(radius, ray))
		atNear, atFar := pull(v, near, ray, across-deepAcross, down-deepDown), pull(v, far, ray, deepAcross, deepDown)
		slope, length := -c.curve.Slope(p.Lengths[i]), p.Lengths[i]/radius
		turn := r3.Scale(slope, r3.Add(r3.Cross(r3.Sub(near, centre), atNear), r3.Cross(r3.Sub(far, centre), atFar)))
		shift := r3.Scale(slope*radius, r3.Add(atNear, atFar))
		derivatives := [unknowns]float64{turn.X, turn.Y, turn.Z, shift.X, shift.Y, shift.Z, length, length * length, length * length * length, 1}
		for a := range unknowns {
			weighted := weight * derivatives[a]
			s.right[a] += weighted * r
			for b := 0; b <= a; b++ {
				s.matrix[a][b] += weighted * derivatives[b]
			}
		}
	}
}

// pull returns the gradient, in a point on a ray, of a picture with these slopes at its shadow. The ray advances by 1 in depth.
func pull(v geometry.View, at, ray r3.Vec, across, down float64) r3.Vec {
	g := r3.Scale(v.Zoom(at), r3.Sub(r3.Scale(across, v.U), r3.Scale(down, v.V)))
	return r3.Sub(g, r3.Scale(r3.Dot(g, ray), v.D))
}

// leavesPlane reports whether an unknown would move a picture out of its plane.
func leavesPlane(d *drawing.Drawing, unknown int) bool {
	return d.IsFlat() && (unknown == turnAt || unknown == turnAt+1 || unknown == shiftAt+2)
}

// factor returns the Cholesky factors of a candidate's matrix. The unknowns that are not fitted get no step, and a turn that nothing fixes a small one.
func (f *fitter) factor(c *candidate) (factors *mat.Cholesky, right *mat.VecDense) {
	m, right := mat.NewSymDense(unknowns, nil), mat.NewVecDense(unknowns, nil)
	isFree := func(a int) bool {
		return a < curveAt+f.terms && !leavesPlane(f.drawing, a)
	}
	for a := range unknowns {
		for b := 0; b < a && isFree(a); b++ {
			if isFree(b) {
				m.SetSym(a, b, c.matrix[a][b])
			}
		}
		ridge := math.SmallestNonzeroFloat32
		if a < curveAt {
			ridge = 10
		}
		if m.SetSym(a, a, (1+1e-6)*c.matrix[a][a]+ridge); isFree(a) {
			right.SetVec(a, c.right[a])
		}
	}
	factors = new(mat.Cholesky)
	if !factors.Factorize(m) {
		return nil, nil
	}
	return factors, right
}

// descend takes up to that many Gauss-Newton steps. It ends once the part's rim moves by a small share of a cell. The predictions may be left at another pose.
func (f *fitter) descend(c candidate, steps int) candidate {
	const longest, settled = 0.35, 0.01 // radii, and cells
	radius, share := f.drawing.Radius, 1.0
	f.evaluate(&c)
	for range steps {
		factors, right := f.factor(&c)
		if factors == nil {
			break
		}
		var solution mat.VecDense
		_ = factors.SolveVecTo(&solution, right) // which only warns of a poor condition
		x := solution.RawVector().Data
		length := floats.Norm(x[:curveAt], 2)
		floats.Scale(min(share, longest/length), x)
		turn := rigid.About(r3.Scale(180/math.Pi, rigid.Vec([3]float64(x[turnAt:]))))
		shift := r3.Add(r3.Sub(f.drawing.Centre, turn.Apply(f.drawing.Centre)), r3.Scale(radius, rigid.Vec([3]float64(x[shiftAt:]))))
		next := candidate{Pose: rigid.Pose{Rotation: turn, Shift: shift}.Then(c.Pose), curve: c.curve}
		for k, change := range x[curveAt:] {
			next.curve[(k+1)%4] += change / math.Pow(radius, float64((k+1)%4))
		}
		before := c.cost
		if f.evaluate(&next); next.cost < c.cost {
			c, share = next, min(1, 2*share)
		} else {
			share /= 4
		}
		if !(share*length*radius*f.Views[0].Zoom(r3.Vec{}) > settled) && c.cost > 0.999*before || share < 0.05 {
			break
		}
	}
	return c
}
