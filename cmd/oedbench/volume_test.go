package main

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine/study"
	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/format/npy"
	"github.com/oedbench/oedbench/internal/output/imagefile"
)

const smallCone = " --volume --source-axis 90 --source-detector 180 "

func readShaped(path string) ([]int, []float64) {
	data := []byte(read(path))
	shape, values, err := npy.Read(bytes.NewReader(data), int64(len(data)))
	return shape, fixture.Must(values, err)
}

// writeLeaningPlate writes a volume with a plate whose faces no level view looks along, but those at 90° and 270°.
func writeLeaningPlate(t *testing.T, name string, side int) {
	var values []float64
	for j := range side * side * side {
		place := func(i int) float64 { return (float64(i%side) + 0.5 - float64(side)/2) / float64(side) }
		x, y, z := place(j), -place(j/side), place(j/side/side)
		sin, cos := math.Sincos(20 * math.Pi / 180)
		inside := func(at, half float64) float64 { return min(max((half-math.Abs(at))*float64(side)+0.5, 0), 1) }
		values = append(values, inside(x, 0.3)*inside(cos*y+sin*z, 0.33)*inside(cos*z-sin*y, 0.12))
	}
	write(t, name, npyBytes(t, values, side, side, side))
}

func TestATiltingPlanFindsALeaningPlatesFaces(t *testing.T) {
	t.Chdir(t.TempDir())
	writeLeaningPlate(t, "plate.npy", 10)
	const line = "design plate.npy --views 2 --copies 5 --play 1,0.2 --defects 0 --alpha 1 --tv 0.3 --max-tilt 30 --sectors -40:40,75:105 --effort 60 --out plan" + smallCone
	p := callFor[study.Plan](t, line)
	if math.Abs(p.Angles[0]) > 6 || math.Abs(p.Tilts[0]-20) > 5 || p.Baselines.Band.Risk <= p.Risk || p.Verdict.Band == nil {
		t.Errorf("angles %v, tilts %v, band %+v", p.Angles, p.Tilts, p.Baselines.Band)
	}
	fixture.Near(t, "the source's height", p.Vectors[0][2], -90*math.Sin(p.Tilts[0]*math.Pi/180), 1e-12)
	expectWords(t, read("plan/report.html"), "on a sphere", "from the side")
	expectWords(t, read("plan/vectors.txt"), "cone_vec", fmt.Sprint(p.Vectors[1][11]))

	saved, listed := callFor[study.Score](t, "risk plate.npy --design plan --gradient"), callJSON(t, "risk plate.npy --design plan/design.json --tilts @plan/angles.csv")
	if !slices.Equal(saved.Tilts, p.Tilts) || len(saved.GradientTilts) != 2 || saved.Risk != listed.Risk {
		t.Errorf("the saved design gave %+v, and its list %v", saved, listed.Risk)
	}

	stopAt(t, strings.Replace(line, "plan", "stopped", 1), "tilts")
	resumed := callFor[study.Plan](t, strings.Replace(line, "plan", "stopped --resume", 1))
	if !slices.Equal(resumed.Tilts, p.Tilts) || resumed.Risk != p.Risk {
		t.Errorf("the resumed search gave %v, %v", resumed.Tilts, resumed.Risk)
	}
}

func TestAStoredPlanForAVolumeOpens(t *testing.T) {
	const path = "testdata/volume-design-v1.json"
	// The risk in the file is that of a bracket with too much material where its bodies overlap, and of tilted views with other samples.
	fixture.Near(t, "the risk", callJSON(t, "risk bracket --design "+path).Risk, 0.6045858, 1e-6)
}

func TestVolumesAreSelectedForOnRanksAsAlone(t *testing.T) {
	inParts(t)
	const line = "select bar.obj --size 10 --copies 5 --candidates 10:190:15 --views 2 --binary --alpha 1 --effort 12 --mask circle --taken 70 --json" + smallCone
	alone, _ := expectStatus(t, line, 0)
	if status, shared, stderr := callRanks(t, line, line); status != 0 || shared != alone {
		t.Errorf("status %d: %s", status, stderr)
	}
	if got := decode(t, alone); !slices.Contains(got.Angles, 115) || got.Risk >= min(got.Baselines["covariance"].Risk, got.Baselines["equispaced"].Risk) {
		t.Errorf("got %+v", got)
	}
}

func TestACoarserVolumeGuidesTheSearch(t *testing.T) {
	inParts(t)
	writePrism(t, "flat.obj", 1, bar(30, 14))
	const line = "design flat.obj --volume --size 40 --copies 1 --play 0,0 --defects 0 --alpha 2 --tv 0.1 --tv-smoothing 0.2 --views 2 --effort 20 --order=false"
	stdout, stderr := expectStatus(t, line+" --json", 0)
	fixture.Close(t, "angles", decode(t, stdout).Angles, []float64{25, 115}, 0.02)
	// Only a search that comes from a coarser grid has this stage.
	if !strings.Contains(stderr, "  refinement  ") {
		t.Errorf("the search used no coarser grid:\n%s", stderr)
	}
}

func TestProjectionsOfVolumesAreReconstructed(t *testing.T) {
	inParts(t)
	const views = " --angles 0:360:30 --tilts 0,20,-20,0,20,-20,0,20,-20,0,20,-20" + smallCone
	made := callFor[generated](t, "generate bar.obj --volume --size 14 --copies 0 --out truth.npy")
	_, truth := readShaped("truth.npy")
	expectStatus(t, "project bar.obj --size 14 --noise 0 --rows 17 --rays 22 --out scan.npy"+views, 0)
	shape, integrals := readShaped("scan.npy")
	if !slices.Equal(shape, []int{12, 17, 22}) {
		t.Fatalf("the scan has the shape %v", shape)
	}

	// The same as counts in a folder, for a material that attenuates 0.05 a mm.
	fixture.Must(0, os.Mkdir("counts", 0o777))
	frame := func(name string, count func(ray int) float64) {
		values := make([]float64, 17*22)
		for ray := range values {
			values[ray] = 100 + (900+float64(ray))*count(ray)
		}
		fixture.Must(0, imagefile.Images{Shape: shape[1:], Values: values}.Save("counts/"+name+".tif"))
	}
	for view := range 12 {
		frame(fmt.Sprint("view", view), func(ray int) float64 { return math.Exp(-0.05 * integrals[view*17*22+ray]) })
	}
	frame("dark", func(int) float64 { return 0 })
	frame("flat1", func(int) float64 { return 1.1 })
	frame("flat2", func(int) float64 { return 0.9 })

	grid := fmt.Sprintf(" --size %dx14x14 --pixel-size %v", made.Shape[0], made.PixelSize) + views
	for _, c := range []struct {
		line, out string
		unit      float64
	}{{"scan.npy --tv 0.01", "a.tif", 1}, {"scan.npy --tv auto", "b.nii.gz", 1}, {"counts --tv 0.0005 --bounds 0:0.05", "c.nii", 0.05}} {
		expectStatus(t, "reconstruct "+c.line+" --out "+c.out+grid, 0)
		got := fixture.Must(study.Load(study.Path(c.out), study.DefaultSettings()))
		floats.Scale(1/c.unit, got.Values)
		if miss := floats.Distance(got.Values, truth, 2) / floats.Norm(truth, 2); miss > 0.06 || !slices.Equal(got.Shape, made.Shape) {
			t.Errorf("%s: the shape is %v, and it misses by %g", c.line, got.Shape, miss)
		}
		if c.out != "a.tif" {
			fixture.Near(t, "the voxel", got.Origin.Spacing, made.PixelSize, 1e-6)
		}
	}
}

func TestEveryVolumeFormatHasItsSlicesSpacing(t *testing.T) {
	t.Chdir(t.TempDir())
	values := make([]float64, 3*4*5)
	values[2*20+7] = 1
	raw := float32Bytes(values)
	write(t, "a.mha", append([]byte("NDims = 3\nDimSize = 5 4 3\nElementSpacing = 0.5 -0.5 1\nElementType = MET_FLOAT\nElementDataFile = LOCAL\n"), raw...))
	write(t, "a.nrrd", append([]byte("NRRD0004\ntype: float\ndimension: 3\nsizes: 5 4 3\nspacings: 0.5 -0.5 1\nendian: little\nencoding: raw\n\n"), raw...))
	fixture.Must(0, imagefile.Images{Shape: []int{3, 4, 5}, Values: values, Voxel: 0.5}.Save("a.nii"))
	nifti := []byte(read("a.nii"))
	copy(nifti[320:], float32Bytes([]float64{1})) // the sform's step in z
	write(t, "a.nii", nifti)
	want := make([]float64, 6*4*5)
	want[4*20+7], want[5*20+7] = 1, 1
	for _, name := range []string{"a.mha", "a.nrrd", "a.nii"} {
		expectWords(t, notices(t, "generate "+name+" --volume --copies 0 --window none --out cubes.npy"), "resampled to cubes")
		_, got := readShaped("cubes.npy")
		fixture.Close(t, name, got, want, 1e-12)
	}
}

func TestSeveralVolumesKeepTheirOrder(t *testing.T) {
	t.Chdir(t.TempDir())
	// Two volumes of 3×4×5 that count their voxels, in each order that an array may have.
	first, last := make([]float64, 120), make([]float64, 120)
	for j := range first {
		first[j], last[(j%20*3+j/20%3)*2+j/60] = float64(j), float64(j)
	}
	write(t, "first.npy", npyBytes(t, first, 2, 3, 4, 5))
	write(t, "last.npy", npyBytes(t, last, 4, 5, 3, 2))
	columnMajor := make([]float64, 120)
	for j := range first {
		columnMajor[j/60+2*(j/20%3+3*(j/5%4+4*(j%5)))] = float64(j)
	}
	write(t, "fortran.npy", bytes.Replace(npyBytes(t, columnMajor, 2, 3, 4, 5), []byte("False"), []byte("True "), 1))
	for _, input := range []string{"first.npy", "last.npy --axis last", "fortran.npy"} {
		expectStatus(t, "generate "+input+" --volume --window none --out read.npy", 0)
		_, got := readShaped("read.npy")
		fixture.Close(t, input, got, first, 0)
	}
	if got := callFor[study.Projection](t, "project first.npy --volume --angles 0,90,10 --rays 7 --rows 5 --out scan.npy").Shape; !slices.Equal(got, []int{2, 3, 5, 7}) {
		t.Errorf("the scan has the shape %v", got)
	}
}

func TestBadScansOfVolumesAreRefused(t *testing.T) {
	inParts(t)
	writeLeaningPlate(t, "plate.npy", 10)
	const risk, design = "risk plate.npy --copies 0 --angles 0,90 ", "design plate.npy --views 2 "
	expectRefusals(t, map[string]string{
		risk + "--volume --source-axis 5 --source-detector 50":                              "inside the volume",
		risk + "--volume --offset 9 --rays 6":                                               "misses the part",
		risk + "--volume --offset 90 --rays 6":                                              "misses the volume",
		risk + "--volume --tilts 1":                                                         "2 angles, but 1 tilts",
		risk + "--volume --tilts 0,91":                                                      "from -90 to 90",
		risk + "--tilts 0,10":                                                               "--volume",
		risk + "--rows 3":                                                                   "--volume",
		risk + "--volume --prior gradient":                                                  "stored matrix",
		risk + "--volume --criterion d-optimal":                                             "stored matrix",
		design + "--max-tilt 10":                                                            "--volume",
		design + "--volume --max-tilt -1":                                                   "from 0 to 90",
		design + "--volume --size 900 --memory 8GiB":                                        "would fit",
		"design bar.obj --views 2 --volume --size 900 --memory 8GiB":                        "would fit",
		"design pentagons --views 2 --volume":                                               "no volume",
		"reconstruct plate.npy --volume --angles 0,90 --size 8 --out r.npy":                 "(2, rows, cells)",
		"reconstruct plate.npy --volume --angles 0,90 --size 900 --memory 2GiB --out r.npy": "would fit",
	})
	expectWords(t, notices(t, risk+"--volume --rows 2 --alpha 1"), "truncated")
	if text := notices(t, risk+"--tilts 0,80 --alpha 1"+smallCone); strings.Contains(text, "truncated") {
		t.Error(text)
	}
}

func TestVolumesAreBenchmarkedAndProfiled(t *testing.T) {
	t.Chdir(t.TempDir())
	stdout, _ := expectStatus(t, "bench volumes --size 8 --views 2 --count 1 --repeats 1 --time 1ns --filter size=8/|voxels|ranks --out bench", 0)
	expectWords(t, stdout, "voxel updates/s", "ranks=1", "fitted exponent")
	expectWords(t, read("bench/bench.json"), "voxel_updates_per_second")
	stdout, _ = expectStatus(t, "profile --volume --sizes 6 --count 1 --time 1ms", 0)
	expectWords(t, stdout, "voxel updates/s", "bracket")
	stdout, _ = expectStatus(t, "bench plans --size 12 --views 2 --count 5 --repeats 1 --time 1ns --filter tilts", 0)
	expectWords(t, stdout, "GB/s", "Stages at plans/tilts", "%  tilts", "%  verdict")
	stdout, _ = expectStatus(t, "profile shapes --plan --tv 0.3 --sizes 8 --views 2 --time 1ms", 0)
	expectWords(t, stdout, "Plans for shapes", "%  descents")
}
