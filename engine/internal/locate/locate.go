// Package locate finds the pose of a known part from a few radiographs, with no first guess.
//
// The shadows' centres of mass give the part's place, and their second moments rank its rotations. Gauss-Newton steps move the best few dozen
// on a coarse detector, and ever fewer of them on finer ones. The curve of the beam's hardening is fitted with the pose.
package locate

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/engine/internal/drawing"
	"github.com/oedbench/oedbench/engine/internal/geometry"
	"github.com/oedbench/oedbench/engine/internal/radiograph"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/output/text"
	"github.com/oedbench/oedbench/internal/pick"
	"github.com/oedbench/oedbench/internal/rigid"
	"github.com/oedbench/oedbench/internal/system/parallel"
)

// Problem is a part with its radiographs.
type Problem struct {
	Drawing *drawing.Drawing
	*radiograph.Set
	// Variants are the same views if the stage turns the other way (1), if the detector is mirrored (2), and both (3). They may be missing.
	Variants [4][]geometry.View
	Workers  int
}

// Symmetry is a turn that leaves the part as it is, so that no view can tell whether it was made. The axis is in the part's own frame.
type Symmetry struct {
	Axis    r3.Vec
	Degrees float64 // zero for any
}

// Found is where a part stands.
type Found struct {
	rigid.Pose // from the drawing's frame to the stage
	Curve      radiograph.Curve
	Variant    int
	// Misfit is the norm of what the drawing's views miss, over that of the data.
	Misfit float64
	// Mismatch is the share of the shadow that they miss by far more than noise, a workshop and a light holder explain.
	Mismatch float64
	// Error is about how far the part's rim may be from its place.
	Error      float64
	Symmetries []Symmetry
	Doubts     []string // why the pose may be wrong, in whole sentences
	// LeavesDetector says that some of the part is not seen in some view.
	LeavesDetector bool

	cost float64
}

// A mismatch below the first of these ends the search. One above the second is a doubt, and one above the third is no fit at all.
const cleanMismatch, DoubtfulMismatch, mostMismatch = 0.004, 0.03, 0.12

// The first search takes this many starts, and a second one the next so many. At most mostViews are used.
const firstStarts, furtherStarts, mostViews = 40, 200, 8

// Find returns the pose. Its error is the input's fault, unless it is the context's.
func Find(ctx context.Context, p Problem) (*Found, error) {
	if err := p.checkViews(); err != nil {
		return nil, err
	}
	places := p.apart(mostViews)
	search := func(variant, from, to int) (*Found, error) {
		own := *p.Set
		if variant != 0 {
			own.Views = p.Variants[variant]
		}
		f, err := p.search(ctx, own.Pick(places), from, to)
		if err == nil {
			f.Variant = variant
		}
		return f, err
	}
	best, err := search(0, 0, firstStarts)
	// A part that is its own mirror image fits two variants alike. So another must be clearly better, and that which only turns the stage goes first.
	const clearly = 0.85
	for _, next := range [][3]int{{1, 0, firstStarts}, {2, 0, firstStarts}, {3, 0, firstStarts}, {0, firstStarts, furtherStarts}} {
		if err != nil || best.Mismatch < cleanMismatch || next[0] != 0 && p.Variants[next[0]] == nil {
			continue
		}
		var other *Found
		if other, err = search(next[0], next[1], next[2]); err == nil && (other.cost < clearly*best.cost || other.Variant == 0 && other.cost < best.cost) {
			best = other
		}
	}
	switch {
	case err != nil:
		return nil, err
	case !(best.Mismatch <= mostMismatch && best.Curve[1] > 0):
		return nil, fault.Invalid("no pose of the part fits the radiographs: the best misses %.0f %% of its shadow. Check that it is this part, its --units, the angles and the scanner's geometry", 100*best.Mismatch)
	}
	return best, nil
}

// checkViews refuses those that can't fix a pose.
func (p Problem) checkViews() error {
	const leastApart, blank = 10, 0.05 // degrees, and a share of the greatest contrast
	if len(p.Views) < 3 {
		return fault.Invalid("%s can't fix a pose: it takes at least three", text.Count(len(p.Views), "view"))
	}
	if !slices.ContainsFunc(p.Views, func(v geometry.View) bool { return math.Abs(90-rigid.Degrees(v.D, p.Views[0].D)) < 90-leastApart }) {
		return fault.Invalid("the views can't fix a pose: all are within %d° of one line, so they don't tell the part's depth", leastApart)
	}
	if p.Cells < 16 || p.Rows < 16 && !p.Drawing.IsFlat() {
		return fault.Invalid("views of %d×%d cells are too small to locate a part in; a mesh or a volume needs views × rows × cells", p.Rows, p.Cells)
	}
	var contrasts []float64
	coarse := p.Binned(max(1, p.Cells/48))
	for _, picture := range coarse.Integrals {
		contrasts = append(contrasts, floats.Max(picture)-floats.Min(picture))
	}
	for j, contrast := range contrasts {
		const noiseSpans = 12 // times the median step to a neighbour, at most
		if !(contrast > blank*floats.Max(contrasts) && contrast > noiseSpans*math.Sqrt(pick.Median(coarse.Steepness(coarse.Integrals[j]))/2)) {
			return fault.Invalid("view %d (counted from 0), at %.6g°, is blank or starved: it shows no part above its noise", j, p.Angles[j])
		}
	}
	return nil
}

// apart returns the places of up to that many views, each as far as can be from the lines of those before it.
func (p Problem) apart(most int) []int {
	places, nearest := []int{0}, slices.Repeat([]float64{180}, len(p.Views))
	for len(places) < min(most, len(p.Views)) {
		for j, v := range p.Views {
			degrees := rigid.Degrees(v.D, p.Views[places[len(places)-1]].D)
			nearest[j] = min(nearest[j], degrees, 181-degrees)
		}
		nearest[places[len(places)-1]] = -1
		places = append(places, floats.MaxIdx(nearest))
	}
	slices.Sort(places)
	return places
}

const lastLevel = 3

// level returns one, from 0 for the coarsest. The part's diameter spans twice the cells on each next one, until the detector has no more.
func (p Problem) level(set *radiograph.Set, k int) *level {
	span := 20 << k
	if p.Drawing.IsFlat() {
		span *= 3
	}
	zoom := set.Views[0].Zoom(r3.Vec{})
	bin := max(1, int(math.Round(min(2*p.Drawing.Radius*zoom, 1.5*float64(set.Cells))/float64(span))))
	l := &level{Set: set.Binned(bin), drawing: p.Drawing, terms: []int{1, 2, 4, 4}[k]}
	if k < lastLevel || bin > 1 {
		l.drawing = p.Drawing.Simplified(float64(bin) / zoom / []float64{1, 1.5, 3, 4}[k])
	}
	// Far from the pose, the weights must forgive more.
	l.weigh(l.Noise(l.Integrals), []float64{0.2, 0.08, 0.03, 0.015}[k])
	return l
}

// descendAll returns some candidates after their descents, the best first, and without any that has ended beside a better one.
func (l *level) descendAll(ctx context.Context, workers int, all []candidate, steps int) (distinct []candidate, _ error) {
	fitters := make([]*fitter, workers)
	err := parallel.For(ctx, workers, len(all), func(worker, k int) error {
		if fitters[worker] == nil {
			fitters[worker] = l.newFitter(max(1, workers/len(all)))
		}
		all[k] = fitters[worker].descend(all[k], steps)
		return nil
	})
	slices.SortStableFunc(all, func(a, b candidate) int { return cmp.Compare(a.cost, b.cost) })
	const same = 4 // degrees
	for _, c := range all {
		if !slices.ContainsFunc(distinct, func(better candidate) bool { return better.From(c.Rotation) < same }) {
			distinct = append(distinct, c)
		}
	}
	return distinct, err
}

// search tries a range of the starts.
func (p Problem) search(ctx context.Context, set *radiograph.Set, from, to int) (*Found, error) {
	var levels []*level
	for k := range lastLevel + 1 {
		levels = append(levels, p.level(set, k))
	}
	m := levels[1].moments()
	if err := levels[1].checkSize(m); err != nil {
		return nil, err
	}
	all := levels[0].starts(m, to)
	all = all[min(from, len(all)-1):]
	// A level hands on at most so many candidates, whose costs are within a factor of the least.
	kept, within := []int{8, 5, 4, 4}, []float64{3, 1.6, 1.25, 1.02}
	for k, l := range levels {
		var err error
		if all, err = l.descendAll(ctx, p.Workers, all, []int{12, 10, 8, 8}[k]); err == nil && k == 0 {
			var others []candidate
			others, err = l.descendAll(ctx, p.Workers, append(l.lookalikes(all[0]), all[0]), 12)
			all, _ = l.descendAll(ctx, p.Workers, append(others, all...), 0)
		}
		if err != nil {
			return nil, err
		}
		least := all[0].cost
		all = slices.DeleteFunc(all[:min(len(all), kept[k])], func(c candidate) bool { return c.cost > within[k]*least })
	}
	return levels[len(levels)-1].judge(all[0], all[1:], p.Workers), nil
}

// judge returns what was found, given the best candidate and those that fit about as well.
func (l *level) judge(best candidate, rivals []candidate, workers int) *Found {
	f, d := l.newFitter(workers), l.drawing
	f.evaluate(&best)
	found := &Found{Pose: best.Pose, Curve: best.curve, cost: best.cost}
	found.Misfit, found.Mismatch, found.LeavesDetector = Compare(l.Set, d, f.predicted)
	for k := 0; k < 3; k++ {
		axis := rigid.Vec(d.Axes()[k])
		if (!d.IsFlat() || math.Abs(axis.Z) > 0.5) && isSymmetry(d, turnedAbout(d, rigid.About(r3.Scale(37, axis)))) {
			found.Symmetries = append(found.Symmetries, Symmetry{Axis: axis})
		}
	}
	isRound := found.Symmetries != nil
	for _, rival := range rivals {
		motion := rival.Then(best.Back())
		axis, degrees := motion.Turn()
		switch {
		case !isSymmetry(d, motion):
			found.Doubts = append(found.Doubts, fmt.Sprintf("A pose that is turned by %.0f° fits these views as well; one more view from another side may tell them apart.", degrees))
		case !isRound || rigid.Degrees(motion.Apply(found.Symmetries[0].Axis), found.Symmetries[0].Axis) > 90 && len(found.Symmetries) == 1:
			found.Symmetries = append(found.Symmetries, Symmetry{axis, math.Round(degrees)})
		}
	}
	// Neighbouring rays share the workshop's errors, so the pose's are a few times what independent rays would give.
	correlated := 6.0
	if d.IsFlat() { // an edge is then a point, and not a line
		correlated = 2
	}
	var covariance mat.SymDense
	if factors, _ := f.factor(&best); factors != nil {
		_ = factors.InverseTo(&covariance) // which only warns of a poor condition
		for a := range curveAt {
			if !leavesPlane(d, a) && (a >= shiftAt || !isRound) {
				found.Error = math.Hypot(found.Error, correlated*d.Radius*math.Sqrt(covariance.At(a, a)))
			}
		}
	}
	if cell := 1 / l.Views[0].Zoom(r3.Vec{}); !(found.Error < cell) {
		found.Doubts = append(found.Doubts, fmt.Sprintf("The views fix the part's rim only to about %.2g, which is more than a cell; more views or more photons would help.", found.Error))
	}
	return found
}

// Compare returns the Misfit, the Mismatch and LeavesDetector of some predictions.
func Compare(set *radiograph.Set, d *drawing.Drawing, predicted []radiograph.Prediction) (misfit, mismatch float64, leaves bool) {
	// A ray is missed beyond that many deviations, if those include a share of the usual line integral. It is in the data's shadow above another share.
	const deviations, forgiven, dark = 3, 0.05, 0.25
	residuals, l := set.Residuals(predicted), level{Set: set, drawing: d}
	l.weigh(set.Noise(residuals), forgiven)
	var whole, shadow float64
	for j, least := 0, dark*set.Level(); j < len(residuals); j++ {
		for i, r := range residuals[j] {
			y, isMet := set.Integrals[j][i], predicted[j].Lengths[i] > 1e-6*d.Radius
			misfit, whole = misfit+set.KnownAt(j, i)*r*r, whole+set.KnownAt(j, i)*y*y
			if !isMet && y < least {
				continue
			}
			if shadow++; l.weights[j][i]*r*r > deviations*deviations {
				mismatch++
			}
			row, cell := i/set.Cells, i%set.Cells
			leaves = leaves || isMet && (cell == 0 || cell == set.Cells-1 || set.Rows > 1 && (row == 0 || row == set.Rows-1))
		}
	}
	return math.Sqrt(misfit / whole), mismatch / shadow, leaves
}

// Refine returns the pose near one that is about right.
func Refine(p Problem, pose rigid.Pose) *Found {
	l := p.level(p.Pick(p.apart(mostViews)), lastLevel)
	return l.judge(l.newFitter(p.Workers).descend(candidate{Pose: pose}, 5), nil, p.Workers)
}
