package main

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/study"
	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/format/mesh"
	"github.com/oedbench/oedbench/internal/part"
)

// writePrism writes an OBJ file of a prism with that height, over an outline and any holes.
func writePrism(t *testing.T, name string, height float64, outline [][2]float64, holes ...[][2]float64) {
	m := new(mesh.Mesh)
	part.Extrude(m, 0, height, outline)
	for _, hole := range holes {
		slices.Reverse(hole)
		part.Extrude(m, 0, height, hole)
	}
	var text []byte
	for _, p := range m.Points {
		text = fmt.Appendf(text, "v %g %g %g\n", p[0], p[1], p[2])
	}
	for _, f := range m.Triangles {
		text = fmt.Appendf(text, "f %d %d %d\n", f[0]+1, f[1]+1, f[2]+1)
	}
	write(t, name, text)
}

// bar is a rectangle whose long side is at 25° to x, so that the views at 25° and 115° look along its faces.
func bar(length, width float64) (loop [][2]float64) {
	sin, cos := math.Sincos(25 * math.Pi / 180)
	for _, p := range [][2]float64{{-1, -1}, {1, -1}, {1, 1}, {-1, 1}} {
		x, y := p[0]*length/2, p[1]*width/2
		loop = append(loop, [2]float64{cos*x - sin*y, sin*x + cos*y})
	}
	return loop
}

func inParts(t *testing.T) {
	ours := read(fixture.Path("scanner-v1.ini"))
	t.Chdir(t.TempDir())
	write(t, "scanner.ini", []byte(ours))
	writePrism(t, "bar.obj", 8, bar(30, 14))
}

// callFor decodes a command's JSON.
func callFor[T any](t *testing.T, line string) (result T) {
	t.Helper()
	stdout, _ := expectStatus(t, line+" --json", 0)
	if err := json.Unmarshal([]byte(stdout), &result); err != nil {
		t.Fatal(err)
	}
	return result
}

func expectRefusals(t *testing.T, wanted map[string]string) {
	t.Helper()
	for line, want := range wanted {
		if status, _, stderr := call(t, line); status != 2 || !strings.Contains(stderr, want) {
			t.Errorf("%s: status %d, and no %q in: %s", line, status, want, stderr)
		}
	}
}

func expectWords(t *testing.T, text string, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(text, word) {
			t.Errorf("no %q in: %.2000s", word, text)
		}
	}
}

const smallPart = " --size 20 --copies 10 --alpha 1 --noise 0.01 --effort 40"

func TestAPlanForAPartLooksAlongItsFaces(t *testing.T) {
	inParts(t)
	p := callFor[study.Plan](t, "design bar.obj --views 2 --out plan"+smallPart)
	fixture.Close(t, "angles", p.Angles, []float64{25, 115}, 0.03)
	in := p.Verdict.Inspection
	if !p.Verdict.Real || !p.Verdict.FineGrid || p.Verdict.Images < 16 || in.Design.Misclassified >= in.Equispaced.Misclassified || in.Design.DefectRMSE == nil {
		t.Errorf("verdict %+v, inspection %+v", p.Verdict, in)
	}
	if len(in.Turns) != 4 || in.Turns[3].Degrees != 5 || in.Turns[3].Gain >= in.Turns[0].Gain {
		t.Errorf("turns %+v", in.Turns)
	}
	if !slices.Equal(slices.Sorted(slices.Values(p.Order)), p.Angles) || !strings.HasPrefix(read("plan/order.csv"), fmt.Sprint("angle,weight\n", p.Order[0])) {
		t.Errorf("order %v", p.Order)
	}
	expectWords(t, read("plan/report.html"), "How to mount it", "on the defects")

	// The saved design repeats its copies, and the reported risks are the plain ones.
	fixture.Near(t, "risk", callJSON(t, "risk bar.obj --design plan").Risk, 0.8*p.Risk+0.2**p.HoldoutRisk, 0.02)
}

func TestARoundTubeGainsNothing(t *testing.T) {
	inParts(t)
	writePrism(t, "tube.obj", 8, part.Circle([2]float64{}, 10), part.Circle([2]float64{}, 6))
	stdout, _ := expectStatus(t, "design tube.obj --views 4"+smallPart, 0)
	expectWords(t, stdout, "o gain worth having")
}

func TestGenerateWritesTheCopiesThatRiskScores(t *testing.T) {
	inParts(t)
	const copies, scoring = " --size 16 --copies 5 --play 2,1 --defects 2 --seed 7", " --angles 10,80 --alpha 1 --seed 7 --window none"
	expectStatus(t, "generate bar.obj --out copies.npy"+copies, 0)
	fixture.Near(t, "risk", callJSON(t, "risk copies.npy"+scoring).Risk, callJSON(t, "risk bar.obj"+scoring+copies).Risk, 1e-7)
	if got := callFor[generated](t, "generate copies.npy --count 1 --copies 3 --out more.npy").Shape; !slices.Equal(got, []int{3, 16, 16}) {
		t.Errorf("copies of a picture have the shape %v", got)
	}
}

func TestAScannersFileGivesItsFlagsAndTheStagesAngles(t *testing.T) {
	inParts(t)
	const risk = "risk bar.obj --size 16 --copies 2 --alpha 1 --noise 0 --gradient "
	const flags = "--source-axis 200 --source-detector 800 --pitch 0.2 --cells 2000 --offset -1 "
	staged, plain := callJSON(t, risk+"--scanner scanner.ini --angles 70,10"), callJSON(t, risk+flags+"--angles 20,80")
	fixture.Near(t, "risk", staged.Risk, plain.Risk, 1e-9)
	fixture.Close(t, "gradient", staged.GradientAngles, []float64{-plain.GradientAngles[0], -plain.GradientAngles[1]}, 1e-6)
	expectWords(t, notices(t, risk+"--scanner scanner.ini --angles 70 --source-axis 300"),
		"--source-detector 800", "override its --source-axis", "2000 cells are binned by", "mm is assumed")
}

func TestSweepViewsFindsTheLeastNumber(t *testing.T) {
	inParts(t)
	const target = 0.085
	c := callFor[study.Counts](t, "sweep views bar.obj --views 1,8 --out counts --target "+strconv.FormatFloat(target, 'f', -1, 64)+smallPart)
	if c.Least == nil || c.LeastBaseline == nil || *c.Least >= *c.LeastBaseline {
		t.Fatalf("got %+v", c)
	}
	for _, row := range c.Rows {
		if (row.RMSE <= target) != (row.Views >= *c.Least) || len(row.Angles) != row.Views {
			t.Errorf("the least is %d, but there is the row %+v", *c.Least, row)
		}
	}
	expectWords(t, read("counts/sweep-views.csv"), "views,")
}

func TestBadPartsAndCopiesAreRefused(t *testing.T) {
	inParts(t)
	writePrism(t, "sheet.obj", 0, bar(30, 14))
	write(t, "part.step", []byte("ISO-10303-21;\n"))
	const design = "design --views 2 "
	expectRefusals(t, map[string]string{
		design + "sheet.obj": "flat",
		design + "part.step": "export it",
		design + "bar.obj --scanner scanner.ini --units inch": "--units",
		design + "bar.obj --scanner bar.obj":                  "not Nikon's",
		design + "bar.obj --units furlong":                    "--units",
		design + "bar.obj --up w":                             "--up",
		design + "bar.obj --play 1":                           "--play",
		design + "bar.obj --copies -1":                        "--copies",
		design + "bar.obj --defects -1":                       "--defects",
		design + "bar.obj --size 60000":                       "memory",
	})
	writePrism(t, "thin.obj", 8, bar(30, 14), bar(29.6, 13.6))
	expectWords(t, notices(t, "generate thin.obj --size 16 --copies 1 --out thin.npy"), "thinner than a pixel")
}

func TestDefectsMustSuitTheImages(t *testing.T) {
	settings := study.DefaultSettings()
	settings.Size, settings.Count = 8, 2
	p := fixture.Must(study.Open(study.Path("pentagons"), settings)).Problem
	for _, defects := range [][][]int{{{1}}, {{1}, {64}}} {
		if _, err := p.Place(t.Context(), engine.Search{Views: 2, Defects: defects}); err == nil || !strings.Contains(err.Error(), "defects") {
			t.Errorf("%v: got %v", defects, err)
		}
	}
}
