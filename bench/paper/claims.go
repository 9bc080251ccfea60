package paper

import (
	"fmt"
	"math"
	"slices"

	"github.com/oedbench/oedbench/engine/phantom"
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

// The tolerances of the tests.
const (
	aroundDegrees = 5    // for "around" an angle, if the grid is no coarser
	normalDegrees = 2    // by which the paper's own designs miss the normals
	tie           = 1e-3 // the share within which two risks are equal
)

func bayesClaims(results []result) []Finding {
	tolerance := max(aroundDegrees, results[0].Step)
	diagonal := Finding{
		ID: "bayes-identity", Claim: "With L = I, the Bayes risk is least around 45° and 135°.",
		Test: fmt.Sprintf("The best pair is within %g° of these.", tolerance), Columns: []string{"best pair", "its risk", "median risk"},
	}
	moves := Finding{
		ID: "bayes-prior", Claim: "The choice of L changes the best design.", Columns: diagonal.Columns,
		Test: "The best pair is further from that for L = I than a step of the grid.",
	}
	equal := Finding{
		ID: "bayes-equal", Claim: "Two equal angles give a higher Bayes risk.",
		Test: "Every pair of equal angles is worse than the median pair.", Columns: []string{"least with equal angles", "median risk"},
	}
	plain := ranked(results[0].points)[0]
	for _, r := range results {
		all := ranked(r.points)
		best, median := all[0], []float64{all[len(all)/2].Risk}
		if r.Set == identity {
			diagonal.add(string(r.Set), near(best.Angles, []float64{45, 135}, tolerance), best.Angles, []float64{best.Risk}, median)
		} else {
			moves.add(string(r.Set), !near(best.Angles, plain.Angles, r.Step), best.Angles, []float64{best.Risk}, median)
		}
		twice := all[slices.IndexFunc(all, func(p point) bool { return p.Angles[0] == p.Angles[1] })].Risk
		equal.add(string(r.Set), twice > median[0], []float64{twice}, median)
	}
	return []Finding{diagonal, moves, equal}
}

func pairClaims(rows []row) []Finding {
	gain := Finding{
		ID: "pairs-gain", Claim: "A good pair of angles gains most under box constraints.", Columns: constraints[:],
		Test: "The median pair's risk over the best pair's is greatest for box.",
	}
	differ := Finding{
		ID: "pairs-pentagons", Claim: "On pentagons, inequalities change the best pair.", Columns: []string{"best pair", "for none", "for mass"},
		Test: "The best pair is further from those for none and mass than a step of the grid.",
	}
	for _, r := range rows {
		ratios := r.measure(func(cell result) float64 {
			all := ranked(cell.points)
			return all[len(all)/2].Risk / all[0].Risk
		})
		gain.add(r.set(), ratios[box] >= (1-tie)*slices.Max(ratios[:]), ratios.cells()...)
		if r[none].Set != phantom.Pentagons {
			continue
		}
		var best [][]float64
		for _, cell := range r {
			best = append(best, ranked(cell.points)[0].Angles)
		}
		for _, c := range []int{nonneg, box} {
			same := near(best[c], best[none], r[c].Step) || near(best[c], best[mass], r[c].Step)
			differ.add(constraints[c], !same, best[c], best[none], best[mass])
		}
	}
	return []Finding{gain, differ}
}

func alphaClaims(rows []row) []Finding {
	matters := Finding{
		ID: "alpha-matters", Claim: "α matters more with inequalities.", Columns: constraints[:],
		Test: "Fewer of the values of α come within 10 % of the least risk for nonneg and box than for none and mass.",
	}
	lowest := Finding{
		ID: "alpha-box", Claim: "Box constraints give the smallest error.", Columns: constraints[:],
		Test: fmt.Sprintf("The least risk over α is lowest for box, by more than %g %%.", 100*tie),
	}
	for _, r := range rows {
		good := r.measure(func(cell result) float64 {
			values := risks(cell)
			limit := 1.1 * slices.Min(values)
			return float64(len(slices.DeleteFunc(values, func(v float64) bool { return v > limit })))
		})
		matters.add(r.set(), good.lowerWithBounds(), good.cells()...)
		least := r.measure(leastRisk)
		lowest.add(r.set(), least[box] < (1-tie)*slices.Min(least[:box]), least.cells()...)
	}
	return []Finding{matters, lowest}
}

func leastRisk(r result) float64 { return slices.Min(risks(r)) }

func betaClaims(rows []row) []Finding {
	falls := Finding{
		ID: "beta-views", Claim: "A larger β gives fewer views.", Columns: []string{"views, from the least β up"},
		Test: "The number of views never rises, and ends below its start.",
	}
	fewer := Finding{
		ID: "fewer-views", Claim: "At equal β, nonneg and box need fewer views.", Columns: constraints[:],
		Test: "Both have fewer views than both none and mass.",
	}
	lower := Finding{
		ID: "lower-risk", Claim: "At equal β, nonneg and box give lower errors.", Columns: constraints[:],
		Test: "After the refit, both have a lower risk than both none and mass.",
	}
	equal := Finding{
		ID: "equal-risk", Claim: "For an equal risk, nonneg and box need fewer views.", Columns: append([]string{"risk"}, constraints[:]...),
		Test: "Take the least risk that all four sweeps reach, and the fewest views with which each does. Both need fewer than both none and mass.",
	}
	for _, r := range rows {
		for _, cell := range r {
			var counts []float64
			for _, p := range cell.points {
				counts = append(counts, p.views())
			}
			falling := slices.IsSorted(counts) && counts[0] < slices.Max(counts)
			slices.Reverse(counts)
			falls.add(r.set()+", "+cell.Constraint, falling, counts)
		}

		for i := r.commonBetas() - 1; i >= 0; i-- {
			name := fmt.Sprintf("%s, β = %g", r.set(), r[none].points[i].Parameter)
			views := r.measure(func(cell result) float64 { return cell.points[i].views() })
			risk := r.measure(func(cell result) float64 { return cell.points[i].Risk })
			fewer.add(name, views.lowerWithBounds(), views.cells()...)
			lower.add(name, risk.lowerWithBounds(), risk.cells()...)
		}

		least := r.measure(leastRisk)
		target := slices.Max(least[:])
		needed := r.measure(func(cell result) float64 {
			enough := slices.DeleteFunc(slices.Clone(cell.points), func(p point) bool { return p.Risk > target })
			return slices.MinFunc(enough, func(a, b point) int { return len(a.Angles) - len(b.Angles) }).views()
		})
		equal.add(r.set(), needed.lowerWithBounds(), append([][]float64{{target}}, needed.cells()...)...)
	}
	return []Finding{falls, fewer, lower, equal}
}

func normalClaims(rows []row) (findings []Finding) {
	expected := map[phantom.Set][]float64{phantom.Rectangles: {0, 90}, phantom.Pentagons: {27, 63, 99, 135, 171}}
	for _, r := range rows {
		normals, ok := expected[r[none].Set]
		if !ok {
			continue
		}
		f := Finding{
			ID: "normals-" + r.set(), Claim: fmt.Sprintf("On %s, nonneg and box choose the edges' normals: %s degrees.", r.set(), numbers(normals)),
			Test:    fmt.Sprintf("At the least β that all four sweeps reach, the design has one view within %d° of each normal, and no other.", normalDegrees),
			Columns: []string{"β", "angles"},
		}
		for _, c := range []int{nonneg, box} {
			chosen := r.lastCommonDesigns()[c]
			f.add(constraints[c], near(chosen.Angles, normals, normalDegrees), []float64{chosen.Parameter}, append([]float64{}, chosen.Angles...))
		}
		findings = append(findings, f)
	}
	return findings
}
