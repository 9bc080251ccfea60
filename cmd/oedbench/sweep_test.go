package main

import (
	"bytes"
	"context"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"image/png"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/oedbench/oedbench/internal/fixture"
)

const tinySweep = " rectangles --size 8 --count 2 "

// readSweep returns the rows of a sweep's table, after checking its header and its figure.
func readSweep(t *testing.T, stem, header string) [][]string {
	t.Helper()
	fixture.Must(png.DecodeConfig(bytes.NewReader(fixture.Must(os.ReadFile(stem + ".png")))))
	rows := fixture.Must(csv.NewReader(bytes.NewReader(fixture.Must(os.ReadFile(stem + ".csv")))).ReadAll())
	if got := strings.Join(rows[0], ","); got != header {
		t.Fatalf("got the header %s, want %s", got, header)
	}
	return rows[1:]
}

func TestSweepsGiveWhatRiskGives(t *testing.T) {
	t.Chdir(t.TempDir())
	callJSON(t, "risk"+tinySweep+"--angles 10,80 --constraint nonneg --out plan")
	for _, c := range []struct {
		kind, flags, stem, header string
		rows, riskColumn          int
		riskFlags                 string // with the row's cells as arguments
	}{
		{"angles", "--angles 0:180:60", "sweep-angles", "angle1,angle2,risk,finished", 6, 2, "--angles %[1]s,%[2]s"},
		{"alpha", "--design plan --alphas 1,0.1 --out a/b.csv", "a/b", "alpha,risk,finished", 2, 1, "--design plan --alpha %[1]s"},
		{"beta", "--candidates 0:180:30 --betas 1,3 --effort 20 --out c", "c/sweep-beta", "beta,views,risk,objective,angles,weights,finished", 2, 2, "--angles %[5]s --weights %[6]s"},
	} {
		status, stdout, stderr := call(t, "sweep "+c.kind+tinySweep+c.flags+" --json")
		var result sweepResult
		if err := json.Unmarshal([]byte(stdout), &result); err != nil || status != 0 || !result.Finished || len(result.Rows) != c.rows {
			t.Fatalf("%s: status %d: %v %s %s", c.kind, status, err, stdout, stderr)
		}
		for i, row := range readSweep(t, c.stem, c.header) {
			var cells []any
			for _, cell := range row {
				cells = append(cells, strings.ReplaceAll(cell, " ", ","))
			}
			want := callJSON(t, "risk"+tinySweep+fmt.Sprintf(c.riskFlags, cells...)).Risk
			fixture.Near(t, c.kind+" in CSV", fixture.Must(strconv.ParseFloat(row[c.riskColumn], 64)), want, 1e-5)
			fixture.Near(t, c.kind+" in JSON", result.Rows[i]["risk"].(float64), want, 1e-5)
		}
	}
}

// callInterrupted interrupts a command when it first shows progress.
func callInterrupted(t *testing.T, line string) (status int, stdout string) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var out bytes.Buffer
	status = run(ctx, strings.Fields(line), &out, interrupter{"best risk", cancel})
	return status, out.String()
}

func TestAnInterruptedSweepSavesItsRows(t *testing.T) {
	t.Chdir(t.TempDir())
	status, stdout := callInterrupted(t, "sweep angles"+tinySweep)
	rows := readSweep(t, "sweep-angles", "angle1,angle2,risk,finished")
	if status != exitInterrupted || !strings.HasPrefix(stdout, "Unfinished") || len(rows) != 1 || rows[0][3] != "false" {
		t.Errorf("status %d, rows %v: %s", status, rows, stdout)
	}
}

func TestSweepAndPaperRefuseBadInput(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "scan.png", []byte("an image"))
	for line, want := range map[string]string{
		"sweep":                                      "angles|alpha|tv|beta",
		"sweep shapes --size 8":                      "angles|alpha|tv|beta",
		"sweep angles shapes --angles 90:0:5":        "--angles",
		"sweep angles shapes --angles 5,5":           "different angles",
		"sweep angles shapes --out scan.png":         "not a .csv",
		"sweep angles shapes --out scan.png/a":       "--out",
		"sweep angles scan.png --out scan.csv":       "the images",
		"sweep angles .":                             "the images",
		"sweep alpha shapes":                         "needs --angles",
		"sweep alpha shapes --angles 0 --alpha 1":    "--alphas",
		"sweep alpha shapes --angles 0 --alphas 1,0": "positive",
		"sweep alpha shapes --angles 0 --weights -1": "weight",
		"sweep beta shapes --betas 3:3:1":            "--betas",
		"sweep beta shapes --candidates 9:0:1":       "--candidates",
		"sweep beta shapes --refit some":             "refit",
		"paper":                                      "--out",
		"paper --out scan.png":                       "scan.png",
		"paper --out a --workers 0":                  "--workers",
	} {
		status, stdout, stderr := call(t, line)
		if status != exitUsage || stdout != "" || strings.Count(stderr, "\n") != 1 || !strings.Contains(stderr, want) {
			t.Errorf("%s: status %d: %s%s", line, status, stdout, stderr)
		}
	}
	if left := fixture.Must(os.ReadDir(".")); len(left) != 1 {
		t.Errorf("left behind: %v", left)
	}
}

func TestPaperCanBeInterrupted(t *testing.T) {
	t.Chdir(t.TempDir())
	if status, stdout := callInterrupted(t, "paper --out results"); status != exitInterrupted || stdout != "" {
		t.Errorf("status %d: %s", status, stdout)
	}
}

func TestSweepTVGivesEachRisk(t *testing.T) {
	inScratch(t)
	expectStatus(t, "sweep tv golden.npy --angles 0,60,120 --tvs 0.1,1", 0)
	rows := readSweep(t, "sweep-tv", "tv,risk,finished")
	want := callJSON(t, "risk golden.npy --angles 0,60,120 --tv 0.1").Risk
	fixture.Near(t, "the risk", fixture.Must(strconv.ParseFloat(rows[0][1], 64)), want, 1e-6)
}
