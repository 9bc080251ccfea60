package main

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/oedbench/oedbench/bench"
	"github.com/oedbench/oedbench/internal/output/text"
	"github.com/oedbench/oedbench/internal/system/memory"
)

// suiteNotes explain the suites' tables.
var suiteNotes = map[string]string{
	"kernels": "The peak is the micro-kernel's best rate on panels in the first-level cache.",
	"kkt":     "The ratio is to one factorisation and solve.",
	"batch":   "Times are for one batch on one core, and the ratio is to one product M·Mᵀ·y in float32.\nThe peak in bytes is that of reading from memory, which weights in a cache can exceed.",
	"risk":    "Times are for one image, and the ratio is to a cold gradient.",
	"search":  "The ratio is to a cold evaluation; for the paper's method, to the working set.",
	"scaling": "Times are for a cold gradient of all the images, and the ratio is to the series' first case.",
	"ranks":   "Times are for a cold gradient of all the images, or as named. The ratio of ranks is to as many\nworkers, if one process has the cores for those. Other ratios are to ranks=1.",
	"volumes": "A voxel update is one voxel of one volume in one view, and counts as 12 flops; the peak is float32's.\nThe other times are for a cold gradient of all the copies, and the ratio is to the series' first case.",
	"plans":   "Times are for a whole plan with its verdict. The bytes are an estimate of what the solver moves, which caches can hold.",
	"targets": "Times are for one image on one worker, and the ratio is in units of one OpenBLAS dpotrf of order m.",
}

func writeMachine(b *bytes.Buffer, m bench.Machine) {
	fmt.Fprintf(b, "%s, %s, %s/%s, %s\nBack end: %s", m.CPU, text.Count(m.Cores, "core"), m.OS, m.Arch, m.Go, m.Backend)
	if m.OpenBLAS != "" {
		fmt.Fprintf(b, " (netlib is %s)", m.OpenBLAS)
	}
	b.WriteByte('\n')
}

func writeBenchTables(b *bytes.Buffer, r *bench.Report) {
	writeMachine(b, r.Machine)
	fmt.Fprintf(b, "Images: %s. Every answer below was checked. Times are medians, ± half the samples' range.\n", r.Settings.Source)
	for cases := r.Cases; len(cases) > 0; {
		suite, _, _ := strings.Cut(cases[0].Name, "/")
		rows := [][]string{{suite, "back end", "time", "±", "order", "10⁹ voxel updates/s", "GFlop/s", "peak", "of peak", "GB/s", "peak", "iterations", "ratio", "peak memory", "objective"}}
		all := cases
		for ; len(cases) > 0 && strings.HasPrefix(cases[0].Name, suite+"/"); cases = cases[1:] {
			rows = append(rows, benchRow(cases[0], r.Machine.Backend))
		}
		b.WriteByte('\n')
		text.Table(b, withoutEmptyColumns(rows))
		fmt.Fprintln(b, suiteNotes[suite])
		for _, c := range all[:len(all)-len(cases)] {
			writeStages(b, c.Name, c.Stages)
		}
		switch {
		case suite == "kernels" && r.Machine.OpenBLAS != "":
			fmt.Fprintln(b, "The ratio is to OpenBLAS's time.")
		case suite == "targets" && r.Machine.OpenBLAS == "":
			fmt.Fprintln(b, "This build has no OpenBLAS, so it gives times only. For the units: go build -tags netlib ./cmd/oedbench")
		case suite == "scaling" || suite == "volumes":
			writeFits(b, fitsOf(r, suite))
		case suite == "ranks":
			writeCostModel(b, r)
		}
	}
	if !r.Finished {
		fmt.Fprintln(b, "\nThe run is unfinished.")
	}
}

// writeStages writes those of a plan, if there are any.
func writeStages(b *bytes.Buffer, plan string, stages []bench.Share) {
	if stages != nil {
		fmt.Fprintf(b, "\nStages at %s:\n", plan)
	}
	for _, stage := range stages {
		fmt.Fprintf(b, "%5.1f %%  %s\n", 100*stage.Share, stage.Name)
	}
}

func benchRow(c bench.Case, usual string) []string {
	_, name, _ := strings.Cut(c.Name, "/")
	backend, peak := "", ""
	if c.Backend != usual && !strings.HasSuffix(name, "="+c.Backend) {
		backend = c.Backend
	}
	if c.PeakBytes != 0 {
		peak = memory.Format(float64(c.PeakBytes))
	}
	if c.BudgetBytes != 0 {
		peak += " of " + memory.Format(float64(c.BudgetBytes))
	}
	return []string{
		name, backend, formatSeconds(c.Median), unlessZero("%.0f %%", 50*(slices.Max(c.Seconds)-slices.Min(c.Seconds))/c.Median),
		unlessZero("%.0f", float64(c.Order)), unlessZero("%.2f", c.Updates/1e9), unlessZero("%.1f", c.GFlops),
		unlessZero("%.1f", c.PeakGFlops), unlessZero("%.0f %%", 100*c.GFlops/c.PeakGFlops),
		unlessZero("%.1f", c.GBytes), unlessZero("%.1f", c.PeakGBytes), unlessZero("%.0f", c.Iterations),
		unlessZero("%.3g", c.Ratio), peak, unlessZero("%.5g", c.Objective),
	}
}

// unlessZero formats a value that applies: one that is neither zero nor a quotient by zero.
func unlessZero(format string, v float64) string {
	if v == 0 || math.IsNaN(v) || math.IsInf(v, 0) {
		return ""
	}
	return fmt.Sprintf(format, v)
}

func withoutEmptyColumns(rows [][]string) [][]string {
	for column := len(rows[0]) - 1; column > 0; column-- {
		if !slices.ContainsFunc(rows[1:], func(row []string) bool { return row[column] != "" }) {
			for i := range rows {
				rows[i] = slices.Delete(rows[i], column, column+1)
			}
		}
	}
	return rows
}

func formatSeconds(s float64) string {
	switch {
	case s < 0.9995e-3:
		return fmt.Sprintf("%.3g µs", s*1e6)
	case s < 0.9995:
		return fmt.Sprintf("%.3g ms", s*1e3)
	}
	return fmt.Sprintf("%.2f s", s)
}

func writeFits(b *bytes.Buffer, fits []bench.Fit) {
	rows := [][]string{{"time ∝", "fitted exponent", "expected"}}
	for _, f := range fits {
		rows = append(rows, []string{f.Variable, fmt.Sprintf("%.2f", f.Exponent), expectedExponent(f)})
	}
	if len(fits) > 0 {
		b.WriteByte('\n')
		text.Table(b, rows)
	}
}

func expectedExponent(f bench.Fit) string {
	if f.Expected[0] == f.Expected[1] {
		return fmt.Sprint(f.Expected[0])
	}
	return fmt.Sprintf("%g to %g", f.Expected[0], f.Expected[1])
}

// writeGoBenchmarks writes Go's benchmark format, with a line for each sample.
func writeGoBenchmarks(b *bytes.Buffer, r *bench.Report) {
	m := r.Machine
	fmt.Fprintf(b, "goos: %s\ngoarch: %s\npkg: github.com/oedbench/oedbench/bench\ncpu: %s\nbackend: %s\nimages: %s\n",
		m.OS, m.Arch, m.CPU, m.Backend, r.Settings.Source)
	if m.OpenBLAS != "" {
		fmt.Fprintf(b, "openblas: %s\n", m.OpenBLAS)
	}
	for _, c := range r.Cases {
		for i, s := range c.Seconds {
			fmt.Fprintf(b, "Benchmark%s%s\t%d\t%.0f ns/op%s%s\n", strings.ToUpper(c.Name[:1]), c.Name[1:], c.Calls[i], s*1e9,
				unlessZero("\t%.4g GFlop/s", c.GFlops*c.Median/s), unlessZero("\t%.0f peak-B", float64(c.PeakBytes)))
		}
	}
}

func writeCostModel(b *bytes.Buffer, r *bench.Report) {
	if r.Transport == "goroutines" {
		fmt.Fprintln(b, "These ranks are goroutines. For processes, run the MPI build with: mpirun --bind-to none")
	}
	m := r.Model
	if m == nil {
		return
	}
	fmt.Fprintf(b, "\nA MODEL, not a measurement: %s on every rank, %s ± %s an image, and %s a level of the sum.\n",
		formatSeconds(m.Fixed), formatSeconds(m.PerImage), formatSeconds(m.Spread), formatSeconds(m.Round))
	series := predictions(m)
	rows := [][]string{{"ranks"}}
	for _, ranks := range series[0].X {
		rows = append(rows, []string{fmt.Sprint(ranks)})
	}
	for _, s := range series {
		rows[0] = append(rows[0], s.Name, "speed-up")
		for i, seconds := range s.Y {
			rows[i+1] = append(rows[i+1], formatSeconds(seconds), fmt.Sprintf("%.3g×", s.Y[0]/seconds))
		}
	}
	text.Table(b, rows)
}
