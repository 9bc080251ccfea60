// Package report presents the result of a search: as text, as a page, and as the lists of views that a scanner takes.
package report

import (
	"bytes"
	"fmt"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/criterion"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/judge"
	"github.com/oedbench/oedbench/engine/internal/mount"
	"github.com/oedbench/oedbench/engine/internal/search"
	"github.com/oedbench/oedbench/internal/output/text"
	"github.com/oedbench/oedbench/internal/rigid"
)

// Plan is the result of a search, as far as its text needs it.
type Plan struct {
	Row
	Baselines map[string]Row // by the keys of their kinds
	Verdict   *judge.Verdict // nil without held-out images
	Order     []float64      // the angles, in the order to measure them in; may be nil
	Finished  bool
	Mount     *rigid.Rotation // nil if the part stands as its file has it
	Mounts    []OtherMount
	Detection *Detection // nil unless the plan is for an inspection

	Criterion       criterion.Traits
	Images, HeldOut int
	Tuning          engine.Tuning
	IsOperator      bool   // the angles only name views
	Taken           string // the list of those
	// For a choice among candidates.
	HasWeights      bool
	Beta, Objective float64
}

// Row is a design with its risks.
type Row struct {
	design.Outcome
	HeldOutRisk *float64 // may be nil
}

// designLabel is that of the design in tables.
const designLabel = "this design"

// String returns what the command prints.
func (p Plan) String() string {
	b := new(bytes.Buffer)
	if !p.Finished {
		b.WriteString("Unfinished: this is the best design so far, and its risk is approximate.\n")
	}
	if p.IsOperator {
		fmt.Fprintf(b, "Views: %s\n", text.List(p.Angles, 8))
	} else {
		fmt.Fprintf(b, "Angles in degrees: %s\n", text.List(p.Angles, 8))
	}
	if floats.Norm(p.Tilts, 1) != 0 {
		fmt.Fprintf(b, "Their tilts: %s\n", text.List(p.Tilts, 8))
	}
	if p.Order != nil {
		fmt.Fprintf(b, "In case the scan stops early, measure them in the order %s\n", text.List(p.Order, 8))
	}
	if p.Taken != "" {
		fmt.Fprintf(b, "They add to the views at %s.\n", p.Taken)
	}
	if p.Mount != nil {
		fmt.Fprintf(b, "The mount: %s\n", strings.Join(mount.Words(*p.Mount), " "))
	}
	if p.HasWeights {
		fmt.Fprintf(b, "Weights: %s\n", text.List(p.Weights, 4))
	}
	if p.Beta > 0 {
		fmt.Fprintf(b, "Objective at β = %.4g, before any refit: %.6g\n", p.Beta, p.Objective)
	}
	for _, table := range p.tables() {
		b.WriteByte('\n')
		text.Table(b, table)
	}
	if p.Finished {
		fmt.Fprintf(b, "\n%s\n", strings.Join(p.conclusion(), "\n"))
	}
	return b.String()
}

func (p Plan) tables() [][][]string {
	if p.Detection != nil {
		return [][][]string{p.Detection.table()}
	}
	tables := [][][]string{p.riskTable()}
	if p.Verdict != nil {
		tables = append(tables, verdictTable(p.Verdict))
	}
	if p.Verdict != nil && p.Verdict.Inspection != nil {
		tables = append(tables, inspectionTables(p.Verdict)...)
	}
	if p.Mounts != nil {
		tables = append(tables, p.mountTable())
	}
	return tables
}

func (p Plan) riskTable() [][]string {
	held := p.HeldOut
	rows := [][]string{{"risk", p.Criterion.Label}}
	if p.Criterion.OverImages {
		rows[0][1] += fmt.Sprintf(" (%d)", p.Images-held)
	}
	if p.HeldOutRisk != nil {
		rows[0] = append(rows[0], fmt.Sprintf("held out (%d)", held))
	}
	if p.Tuning.Alpha {
		rows[0] = append(rows[0], "at α")
	}
	if p.Tuning.TV {
		rows[0] = append(rows[0], "at λ")
	}
	add := func(label string, row Row) {
		cells := []string{label, fmt.Sprintf("%#.5g", row.Risk)}
		if row.HeldOutRisk != nil {
			cells = append(cells, fmt.Sprintf("%#.5g", *row.HeldOutRisk))
		}
		if p.Tuning.Alpha {
			cells = append(cells, fmt.Sprint(row.Alpha))
		}
		if p.Tuning.TV {
			cells = append(cells, fmt.Sprint(row.TV))
		}
		rows = append(rows, cells)
	}
	add(designLabel, p.Row)
	for kind, row := range search.InOrder(p.Baselines) {
		add(kind.Label, row)
	}
	return rows
}

// conclusion says whether the choice of the mount and of the views matters for these images.
func (p Plan) conclusion() []string { return append(p.mountSentences(), p.viewSentences()...) }

func (p Plan) viewSentences() []string {
	if p.Detection != nil {
		return p.Detection.sentences()
	}
	if p.Verdict != nil {
		return verdictSentences(p.Verdict, len(p.Angles), p.HeldOut)
	}
	on, caveat := p.Criterion.Label, []string{"No images were held out, so this may not carry over to others."}
	if !p.Criterion.OverImages {
		caveat = nil
	}
	baseline := p.Baselines[p.bestUsual().Key].Risk
	if p.Risk >= baseline {
		return []string{fmt.Sprintf("No gain over the better baseline in the %s risk: that one will do.", on)}
	}
	if p.Criterion.Information {
		return []string{fmt.Sprintf("The information gain is %.4g nats, or %.3g %%, above the better baseline's.", baseline-p.Risk, 100*(p.Risk/baseline-1))}
	}
	lines := []string{fmt.Sprintf("The %s risk is %.3g %% below the better baseline's.", on, 100*(1-p.Risk/baseline))}
	if best := search.Best(p.Baselines, func(row Row) float64 { return row.Risk }); !best.Usual {
		lines = append(lines, fmt.Sprintf("It is %s that of the %s baseline, which is the best of all.", below(p.Risk, p.Baselines[best.Key].Risk), best.Name))
	}
	return append(lines, caveat...)
}

// bestUsual returns the baseline that an operator would take without a search: by the verdict, or else by its risk.
func (p Plan) bestUsual() search.Kind {
	if p.Verdict != nil {
		return leastBeaten(p.Verdict)
	}
	return search.BestUsual(p.Baselines, func(row Row) float64 { return row.Risk })
}
