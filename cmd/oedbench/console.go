package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/internal/cluster/mpi"
	"github.com/oedbench/oedbench/internal/cluster/team"
)

// console is where a command writes: results to out, all else to err.
type console struct {
	out, err io.Writer
	json     bool
	waiting  []string

	team  team.Team
	world *mpi.World // nil for a process on its own
}

// notice writes a line to standard error. If that fails there is nobody to tell.
func (c *console) notice(format string, args ...any) {
	_, _ = fmt.Fprintf(c.err, format+"\n", args...)
}

// later queues a notice about the input until release, when the input has
// proved good, so that bad input gets its one line and nothing else.
func (c *console) later(format string, args ...any) {
	c.waiting = append(c.waiting, fmt.Sprintf(format, args...))
}

func (c *console) laterText(text string) { c.later("%s", text) }

func (c *console) release() {
	for _, line := range c.waiting {
		c.notice("%s", line)
	}
	c.waiting = nil
}

// result prints a command's result: as JSON, or as text writes it.
func (c *console) result(v any, text func(*bytes.Buffer)) error {
	c.release()
	if c.json {
		return writeJSON(c.out, v)
	}
	var b bytes.Buffer
	text(&b)
	_, err := b.WriteTo(c.out)
	return err
}

func writeJSON(w io.Writer, v any) error {
	e := json.NewEncoder(w)
	e.SetIndent("", "  ")
	return e.Encode(v)
}

// progress returns a function that shows a search's progress, and one that ends the display.
func (c *console) progress() (show func(engine.Progress), end func()) {
	if f, ok := c.err.(*os.File); ok && term.IsTerminal(int(f.Fd())) {
		bar := progressbar.NewOptions(1000, progressbar.OptionSetWriter(f), progressbar.OptionSetWidth(24),
			progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
		return func(p engine.Progress) {
			c.release()
			bar.Describe(fmt.Sprintf("%-9s risk %-9.5g", p.Stage, p.Risk))
			_ = bar.Set(int(999 * p.Done))
		}, func() { _ = bar.Clear() }
	}
	var stage string
	var shown time.Time
	return func(p engine.Progress) {
		c.release()
		if p.Stage != stage || time.Since(shown) > 10*time.Second {
			stage, shown = p.Stage, time.Now()
			c.notice("%3.0f%%  %-9s  best risk %.5g", 100*p.Done, p.Stage, p.Risk)
		}
	}, func() {}
}

// list writes numbers as the command line reads them.
func list(values []float64) string { return listDigits(values, 8) }

func listDigits(values []float64, digits int) string {
	parts := make([]string, len(values))
	for i, v := range values {
		parts[i] = strconv.FormatFloat(v, 'g', digits, 64)
	}
	return strings.Join(parts, ",")
}

// count writes a number with its noun, such as "1 view" and "2 views".
func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// table writes rows in columns, the first aligned left and the others right.
func table(b *bytes.Buffer, rows [][]string) {
	widths := make([]int, len(rows[0]))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], len([]rune(cell)))
		}
	}
	for _, row := range rows {
		line := fmt.Sprintf("%-*s", widths[0], row[0])
		for i, cell := range row[1:] {
			line += fmt.Sprintf("   %*s", widths[i+1], cell)
		}
		b.WriteString(strings.TrimRight(line, " ") + "\n")
	}
}
