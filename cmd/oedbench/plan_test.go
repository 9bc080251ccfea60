package main

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/input/matrixfile"
	"github.com/oedbench/oedbench/internal/input/stack"
)

const fanDesign = "design pentagons --size 12 --count 10 --views 3 --effort 30 --source-axis 40 --source-detector 60 --pixel-size 2 --offset 0.5 " +
	"--sectors 0:100,160:330 --taken 10 --mask circle --fine"

func read(name string) string { return string(fixture.Must(os.ReadFile(name))) }

func TestAPlanForAFanBeam(t *testing.T) {
	inScratch(t)
	got := callJSON(t, fanDesign+" --out plan")
	for _, angle := range slices.Concat(got.Angles, got.Baselines["equispaced"].Angles, got.Baselines["golden_angle"].Angles) {
		if angle < 0 || angle > 100 && angle < 160 || angle > 330 {
			t.Errorf("%v is blocked", angle)
		}
	}
	if v := got.Verdict; v.Images < 2 || v.Images > 300 || !v.FineGrid || !strings.Contains(read("plan/report.html"), "gain") {
		t.Errorf("got the verdict %+v", v)
	}
	all := callJSON(t, "risk pentagons --count 10 --design plan")
	listed := callJSON(t, strings.NewReplacer("design", "risk", "--views 3 --effort 30", "--angles @plan/angles.csv --weights @plan/angles.csv", "--sectors 0:100,160:330", "").Replace(fanDesign))
	fixture.Near(t, "the risk from angles.csv", listed.Risk, all.Risk, 0)
	fixture.Near(t, "the risk on all the images", all.Risk, 0.8*got.Risk+0.2**got.HoldoutRisk, 1e-2)
	if _, err := os.Stat("plan/design.checkpoint"); err == nil {
		t.Error("a finished search left its checkpoint")
	}
}

func TestTheVerdictUsesTheInputsOwnGrid(t *testing.T) {
	inScratch(t)
	callJSON(t, "generate shapes --size 24 --count 10 --out s.npy")
	for size, want := range map[string]bool{"": false, " --size 12": true} {
		if got := callJSON(t, "design s.npy --views 2 --effort 5"+size); got.Verdict.FineGrid != want {
			t.Errorf("%q: got %+v", size, got.Verdict)
		}
	}
}

func stopAt(t *testing.T, line, stage string) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	if status := run(ctx, strings.Fields(line), &bytes.Buffer{}, interrupter{stage, cancel}); status != 130 {
		t.Fatalf("%s: status %d", line, status)
	}
}

func TestResume(t *testing.T) {
	inScratch(t)
	for _, c := range [][3]string{{fanDesign + " --out a", "hops", "a/design.json"}, {quickSelect + "--beta 1 --out b.json", "moves", "b.json"}} {
		line, stage, saved := c[0], c[1], c[2]
		want := callJSON(t, line)
		finished := read(saved)
		stopAt(t, line, stage)
		if read(saved) != finished {
			t.Error("a search that was stopped replaced a finished result")
		}
		if status, _, stderr := call(t, line+" --resume --alpha 0.2"); status != 2 || !strings.Contains(stderr, "had --alpha 0.1, and this one has 0.2") {
			t.Errorf("status %d: %s", status, stderr)
		}
		_, stdout, stderr := call(t, line+" --resume --json --workers 1")
		if got := decode(t, stdout); !reflect.DeepEqual(got, want) || !strings.Contains(stderr, "Going on") {
			t.Errorf("got %+v, want %+v\n%s", got, want, stderr)
		}
	}
}

func TestResumeNoticesAChangedFile(t *testing.T) {
	inScratch(t)
	const line = "design rectangles --size 10 --count 2 --views 3 --effort 40 --mean mean.npy --out d.json"
	write(t, "mean.npy", npyBytes(t, slices.Repeat([]float64{0.1}, 100), 10, 10))
	stopAt(t, line, "descents")
	write(t, "mean.npy", npyBytes(t, slices.Repeat([]float64{0.2}, 100), 10, 10))
	if status, _, stderr := call(t, line+" --resume"); status != 2 || !strings.Contains(stderr, "another mask, mean") {
		t.Errorf("status %d: %s", status, stderr)
	}
}

// Every release must open the checkpoints that earlier ones saved.
func TestStoredCheckpointsStillOpen(t *testing.T) {
	out := filepath.Join(t.TempDir(), "d")
	stopAt(t, quickDesign+" --out "+out+".json", "rotations")
	latest := decode(t, read(out+".checkpoint")).Version
	if latest < 1 {
		t.Fatalf("a new checkpoint has the version %d", latest)
	}
	for version := 1; version <= latest; version++ {
		for _, line := range []string{
			"design rectangles --size 10 --count 2 --views 3 --effort 40",
			"select rectangles --size 10 --count 15 --candidates 0:180:10 --beta 0.1 --effort 40", // with trials that were cut short
		} {
			name := fmt.Sprintf("%s-v%d.checkpoint", strings.Fields(line)[0], version)
			t.Run(name, func(t *testing.T) {
				stored := read("testdata/" + name)
				inScratch(t)
				write(t, "d.checkpoint", []byte(stored))
				line += " --out d.json --resume --kernels gonum"
				if status, _, stderr := call(t, line); status != 0 || !strings.Contains(stderr, "Going on after") || !strings.Contains(stderr, "had --solver auto --kernels go,") {
					t.Errorf("status %d: %s", status, stderr)
				}
				write(t, "d.checkpoint", []byte(strings.Replace(stored, `"journal": "b2Vk`, `"journal": "b2Vl`, 1)))
				if status, _, stderr := call(t, line); status != 2 || !strings.Contains(stderr, "damaged") {
					t.Errorf("status %d: %s", status, stderr)
				}
			})
		}
	}
}

func readImage(path string) []float64 {
	return fixture.Must(stack.Read(path, stack.Options{})).Images.RawRowView(0)
}

func TestReconstruct(t *testing.T) {
	g := inScratch(t)
	sinogram := mat.NewDense(3, 17, slices.Concat(g.Sinogram...))
	saveAs := func(name string, rows, cols int, f func(i, j int) float64) {
		m := mat.NewDense(rows, cols, nil)
		m.Apply(func(i, j int, _ float64) float64 { return f(i, j) }, m)
		write(t, name, npyBytes(t, m.RawMatrix().Data, rows, cols))
	}
	saveAs("rows.npy", 3, 17, sinogram.At)
	saveAs("columns.npy", 17, 3, sinogram.T().At)
	saveAs("doubled.npy", 3, 35, func(j, i int) float64 { return sinogram.At(j, min(i/2, 16)) })
	saveAs("shifted.npy", 3, 20, func(j, i int) float64 { return sinogram.At(j, max(i-3, 0)) })
	saveAs("scaled.npy", 3, 17, func(j, i int) float64 { return 0.25 * sinogram.At(j, i) })
	saveAs("more.npy", 4, 17, func(j, i int) float64 { return sinogram.At(j%3, i) })
	callJSON(t, "risk golden.npy --angles 20.3,71.1,140.7 --weights 1,0.7,1.3 --out plan")

	const given = " --angles 20.3,71.1,140.7 --weights 1,0.7,1.3 --size 10x13"
	for input, c := range map[string]int{
		"rows.npy" + given: 3, "columns.npy" + given: 3, "rows.npy --design plan": 3, "rows.npy --design plan --bounds 0:": 2,
		"doubled.npy --pixel-size 1 --bin 2 --axis-cell 16.5" + given: 3, "shifted.npy --axis-cell 11" + given: 3, "scaled.npy --pixel-size 0.25 --pitch 0.25" + given: 3,
		"more.npy --angles 20.3,71.1,140.7,99 --design plan": 3,
	} {
		callJSON(t, "reconstruct "+input+" --barrier 1e-6 --out f.npy")
		fixture.Close(t, input, readImage("f.npy"), slices.Concat(g.Cases[c].FirstReconstruction...), 1e-5)
	}
	for line, want := range map[string]string{
		"rows.npy --angles 0:180:45 --size 8 --out f.npy":          "is 3×17, but 4 angles need 4×RAYS",
		"rows.npy --angles 0:180:60 --size 0 --out f.npy":          "--size",
		"rows.npy --angles 0:180:60 --size 8 --out rows.npy":       "replace the sinogram",
		"rows.npy --angles 0:180:60 --size 8 --out f.npy --use 30": "no view within 2°",
		"rows.npy --design plan --out f.npy --bounds 1:0":          "--bounds",
		"rows.npy --design plan --out f.npy --prior sample":        "no sample prior",
	} {
		if status, _, stderr := call(t, "reconstruct "+line); status != 2 || strings.Count(stderr, "\n") != 1 || !strings.Contains(stderr, want) {
			t.Errorf("%s: status %d: %s", line, status, stderr)
		}
	}
}

func TestReconstructAMeasuredDisc(t *testing.T) {
	if testing.Short() {
		t.Skip("a 128×128 reconstruction from 30 views")
	}
	measured := fixture.Data(t, "discs/htc2022_ta_full.mat")
	published := fixture.Must(matrixfile.Dense(fixture.Data(t, "discs/htc2022_ta_full_recon_fbp.mat"), matrixfile.Options{}))
	t.Chdir(t.TempDir())
	callJSON(t, "reconstruct "+measured+" --angles 0:360.5:0.5 --views 30 --bin 4 --size 128 --alpha auto --out f.npy "+
		"--source-axis 410.66 --source-detector 553.74 --pitch 0.2 --pixel-size 0.593288")
	var ours, theirs []float64
	for k, v := range readImage("f.npy") {
		if i, j := k/128, k%128; math.Hypot(float64(i)-63.5, float64(j)-63.5) < 64 {
			ours, theirs = append(ours, v), append(theirs, mat.Sum(published.Slice(4*i, 4*i+4, 4*j, 4*j+4)))
		}
	}
	r := stat.Correlation(ours, theirs, nil)
	t.Log(r)
	if !(r >= 0.97) {
		t.Errorf("the correlation is %v", r)
	}
}
