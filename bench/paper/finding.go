package paper

import (
	"math"
	"slices"
)

// Finding is a claim of the paper beside what a run measures.
type Finding struct {
	ID    string `json:"id"`
	Claim string `json:"claim"`
	// Test says what has to be true of a case.
	Test string `json:"test"`
	// Verdict is "holds" in every case, "fails" in every case, or "holds in part".
	Verdict string `json:"verdict"`
	// Columns name the Values of each case.
	Columns []string `json:"columns"`
	Cases   []Case   `json:"cases"`
}

// Case is one test of a claim.
type Case struct {
	Name   string      `json:"name"`
	Values [][]float64 `json:"values"` // one or more numbers for each column
	Holds  bool        `json:"holds"`
}

// add adds a case, and brings the verdict up to date.
func (f *Finding) add(name string, holds bool, values ...[]float64) {
	verdict := "fails"
	if holds {
		verdict = "holds"
	}
	if f.Verdict != "" && f.Verdict != verdict {
		verdict = "holds in part"
	}
	f.Verdict, f.Cases = verdict, append(f.Cases, Case{name, values, holds})
}

// byConstraint holds a number for each constraint.
type byConstraint [len(constraints)]float64

func (r row) measure(value func(result) float64) (e byConstraint) {
	for c := range r {
		e[c] = value(r[c])
	}
	return e
}

func (e byConstraint) cells() (cells [][]float64) {
	for _, v := range e {
		cells = append(cells, []float64{v})
	}
	return cells
}

// lowerWithBounds reports whether nonneg and box are both below both none and mass.
func (e byConstraint) lowerWithBounds() bool { return max(e[nonneg], e[box]) < min(e[none], e[mass]) }

// near reports whether two designs have as many views, and each view of one is within tolerance of a view of the other.
func near(a, b []float64, tolerance float64) bool {
	covers := func(a, b []float64) bool {
		return !slices.ContainsFunc(a, func(x float64) bool {
			return !slices.ContainsFunc(b, func(y float64) bool { return math.Abs(math.Remainder(x-y, 180)) <= tolerance })
		})
	}
	return len(a) == len(b) && covers(a, b) && covers(b, a)
}
