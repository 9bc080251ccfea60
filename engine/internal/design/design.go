// Package design holds what the searches and the criteria exchange: designs, requests to evaluate them, and the results.
package design

import (
	"context"
	"math"
	"reflect"
	"slices"
	"strconv"

	"github.com/oedbench/oedbench/engine/internal/check"
	"github.com/oedbench/oedbench/internal/fault"
)

// Design is engine.Design.
type Design struct {
	Angles  []float64
	Weights []float64 // nil means all 1
	Tilts   []float64 // nil means all 0
}

// Vector is engine.Vector, with the banks.
type Vector struct {
	Angles  []float64
	Weights []float64
	Alpha   float64
	TV      float64
	Tilts   []float64
	// Banks are the views' turns about the level axis along their beam. No design has any, but a turn of the mount is made of tilts and banks.
	Banks []float64
}

// Motions is the number of ways in which a view moves: in its angle, its tilt and its bank.
const Motions = 3

// Moves returns the vector's part for each motion.
func (v Vector) Moves() [Motions][]float64 { return [...][]float64{v.Angles, v.Tilts, v.Banks} }

// Regularisation is the weights of the prior and of the total variation, which a design is used with.
type Regularisation struct{ Alpha, TV float64 }

// Outcome is a design with the regularisation that it is used with, and its risk.
type Outcome struct {
	Design
	Regularisation
	Risk float64
}

// Weight returns that of view j.
func (d Design) Weight(j int) float64 {
	if d.Weights == nil {
		return 1
	}
	return d.Weights[j]
}

// Clone returns a copy that shares nothing with d.
func (d Design) Clone() Design {
	return Design{slices.Clone(d.Angles), slices.Clone(d.Weights), slices.Clone(d.Tilts)}
}

// Tilt returns that of view j.
func (d Design) Tilt(j int) float64 {
	if d.Tilts == nil {
		return 0
	}
	return d.Tilts[j]
}

// Motions returns how many of the ways to move the design's views have: without tilts, only the first.
func (d Design) Motions() int { return 1 + min(len(d.Tilts), 1) }

// After returns the design with untilted views of weight 1 at these angles before its own.
func (d Design) After(taken []float64) Design {
	after := func(value float64, own []float64) []float64 {
		if own == nil {
			return nil
		}
		return append(slices.Repeat([]float64{value}, len(taken)), own...)
	}
	return Design{slices.Concat(taken, d.Angles), after(1, d.Weights), after(0, d.Tilts)}
}

// Pick returns the design of the views at these places.
func (d Design) Pick(places []int) Design {
	pick := func(all []float64) (picked []float64) {
		for k := 0; k < len(places) && all != nil; k++ {
			picked = append(picked, all[places[k]])
		}
		return picked
	}
	return Design{pick(d.Angles), pick(d.Weights), pick(d.Tilts)}
}

// Check refuses a design that can't be measured.
func (d Design) Check() error {
	if len(d.Angles) == 0 {
		return fault.Invalid("a design needs at least one view")
	}
	if d.Weights != nil && len(d.Weights) != len(d.Angles) {
		return fault.Invalid("the lists differ in length: %d angles, but %d weights", len(d.Angles), len(d.Weights))
	}
	if d.Tilts != nil && len(d.Tilts) != len(d.Angles) {
		return fault.Invalid("the lists differ in length: %d angles, but %d tilts; give a tilt for each angle", len(d.Angles), len(d.Tilts))
	}
	for j, angle := range d.Angles {
		if !check.Finite(angle) {
			return fault.Invalid("angle %d (counted from 0) is %v", j, angle)
		}
		if w := d.Weight(j); !(w >= 0 && w <= check.MaxMagnitude) {
			return fault.Invalid("weight %d (counted from 0) is %v: weights must not be negative, nor above %g", j, w, check.MaxMagnitude)
		}
	}
	return nil
}

// EqualSteps returns k values at equal steps from lo up to, but not including, hi.
func EqualSteps(k int, lo, hi float64) []float64 {
	values := make([]float64, k)
	for j := range values {
		values[j] = lo + float64(j)*(hi-lo)/float64(k)
	}
	return values
}

// GoldenSteps returns, sorted, k values of the sequence span·frac(j/φ), from j = first on.
func GoldenSteps(first, k int, span float64) []float64 {
	values := make([]float64, k)
	for j := range values {
		values[j] = span * math.Mod(float64(first+j)/math.Phi, 1)
	}
	slices.Sort(values)
	return values
}

// Request says what an evaluation is to compute. The zero value asks for the risk that users are given.
type Request struct {
	Loose       bool   // use the searches' barrier and tolerance
	Compared    bool   // the risk is only compared with others, so that of a large problem needs only four digits
	Findings    bool   // keep what an inspector asks of each image
	Emphasised  bool   // weigh the errors by the images' emphasis
	Gradient    bool   // compute the gradient too
	FixedAngles bool   // leave the angles and the tilts out of the gradient
	ByMount     bool   // give the gradient in the tilts and the banks too, whether or not the design has tilts
	Adjoints    bool   // keep what scoring candidates needs
	Slots       []int  // for each view, the number that selects its noise; nil means its place in the design
	From        *Trial // the warm start, or nil
	Kept        int    // how many trials' solutions the caller holds at once; 0 drops this one's

	// These allow an evaluation to stop before it has seen all the images. A criterion may ignore them.
	Rival  *Trial // stop once the risk is clearly above this trial's plus Margin
	Margin float64
	Sample bool // only the adjoints are wanted, and those of some images will do
	CutAt  int  // stop after this many images, as an earlier trial of the design did
}

// Trial is an evaluated design.
type Trial struct {
	Design   Design
	Risk     float64 // infinite if the evaluation stopped early
	Gradient Vector
	Estimate float64 // what the risk would come to, if it stopped early against a rival. A search sets it to the risk otherwise
	Work     float64 // the cost, in a unit of the criterion's choice; unlike time, it is the same in every run
	CutAt    int     // the number of images after which the evaluation stopped early, or zero
	State    any     // what the criterion keeps for warm starts and scores
}

// Info is what a search must know about the criterion that it minimises.
type Info struct {
	// These decide a trial's result beside its design, so a checkpoint records them.
	Regularisation
	Barrier, LooseBarrier float64
	// Resolution is the least gain in the risk that justifies an irregular design.
	Resolution float64
	// Error is about the relative error of a loose risk, if that is large enough to mislead a search.
	Error float64
	// Races says that a trial which stops early saves most of its time.
	Races bool
	// IsLarge says that a risk which is only compared has fewer digits.
	IsLarge bool
}

// Evaluator is the risk that a search minimises.
type Evaluator interface {
	Evaluate(ctx context.Context, d Design, req Request) (*Trial, error)
	// Scores returns, for each candidate view, how fast the risk would fall with
	// the squared weight of a view added there. The trial was made with adjoints.
	Scores(ctx context.Context, t *Trial, candidates Design) ([]float64, error)
	Info() Info
}

// ThreeDigits rounds a number that was tuned. Three digits are enough, and let a user repeat the result.
func ThreeDigits(v float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', 3, 64), 64)
	return rounded
}

// KeptTrials bounds the trials that a search holds at once, adjoints included.
const KeptTrials = 8

// ManyViews is the number beyond which equal steps are close to the best, and a design that is far from them seldom catches up.
const ManyViews = 16

// SameAs reports whether two outcomes have the same views and the same regularisation.
func (o Outcome) SameAs(other Outcome) bool {
	o.Risk = other.Risk
	return reflect.DeepEqual(o, other)
}
