package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"
	"gonum.org/v1/gonum/stat"

	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/format/tiff"
	"github.com/oedbench/oedbench/internal/input/matrixfile"
	"github.com/oedbench/oedbench/internal/output/text"
)

// The radiographs here are exact chords through balls, so they share no code with the projector.

type sphere struct {
	centre          r3.Vec
	radius, density float64
}

// No turn maps these onto their mirror image.
var lumpyBall = []sphere{
	{r3.Vec{}, 11, 0.05}, {r3.Vec{X: 5, Y: 2, Z: 3}, 3, -0.05}, {r3.Vec{X: -3, Y: 6, Z: -4}, 2.5, -0.05}, {r3.Vec{X: -2, Y: -6, Z: 1}, 2, 0.05}, {r3.Vec{X: 10, Y: -7}, 2.5, 0.05},
}

// coneRig has its source 80 mm from the axis and 320 mm from a detector of 48 rows, which see 32 mm. Lengths are in mm, and angles in degrees.
type coneRig struct {
	object                []sphere
	cells                 int
	right, up, tilt, roll float64
	rise                  float64 // of the source and the detector, in each degree
	mirror, reverse       bool
}

const rigRows, rigPitch, rigWhite = 48, 8.0 / 3, 60000

// vectors returns the source, the detector's middle, and the steps to the next cell and the next row.
func (r coneRig) vectors(angle float64) [4]r3.Vec {
	lift := r3.Vec{Z: r.rise * (angle - 180)}
	if r.reverse {
		angle = -angle
	}
	sin, cos := math.Sincos(angle * math.Pi / 180)
	sinTilt, cosTilt := math.Sincos(r.tilt * math.Pi / 180)
	d, u := r3.Vec{X: -sin * cosTilt, Y: cos * cosTilt, Z: sinTilt}, r3.Vec{X: cos, Y: sin}
	v := r3.Cross(u, d)
	middle := r3.Add(r3.Scale(240, d), r3.Add(r3.Scale(r.right, u), r3.Scale(r.up, v)))
	if r.mirror {
		u = r3.Scale(-1, u)
	}
	sin, cos = math.Sincos(r.roll * math.Pi / 180)
	mix := func(a, b float64) r3.Vec { return r3.Add(r3.Scale(rigPitch*a, u), r3.Scale(rigPitch*b, v)) }
	return [4]r3.Vec{r3.Add(r3.Scale(-80, d), lift), r3.Add(middle, lift), mix(cos, sin), mix(sin, -cos)}
}

func (r coneRig) width() int { return cmp.Or(r.cells, rigRows) }

func (r coneRig) counts(angle float64) (picture []float64) {
	at, object := r.vectors(angle), r.object
	if object == nil {
		object = lumpyBall
	}
	for i := range rigRows * r.width() {
		cell, row, sum := float64(i%r.width())-float64(r.width()-1)/2, float64(i/r.width())-(rigRows-1)/2.0, 0.0
		ray := r3.Unit(r3.Sub(r3.Add(at[1], r3.Add(r3.Scale(cell, at[2]), r3.Scale(row, at[3]))), at[0]))
		for _, b := range object {
			sum += 2 * b.density * math.Sqrt(max(0, b.radius*b.radius-r3.Norm2(r3.Cross(ray, r3.Sub(b.centre, at[0])))))
		}
		picture = append(picture, math.Round(rigWhite*math.Exp(-sum)))
	}
	return picture
}

func writePicture(t *testing.T, name string, width int, values []float64) {
	var b bytes.Buffer
	if err := errors.Join(os.MkdirAll(filepath.Dir(name), 0o777), tiff.Write(&b, len(values)/width, width, 0, values)); err != nil {
		t.Fatal(err)
	}
	write(t, name, b.Bytes())
}

// writeViews writes a whole turn.
func (r coneRig) writeViews(t *testing.T, pattern string, views int) {
	for j := range views {
		writePicture(t, fmt.Sprintf(pattern, j), r.width(), r.counts(360*float64(j)/float64(views)))
	}
}

func (r coneRig) writeStack(t *testing.T, name string, angles []float64, f func(count float64) float64) {
	var all []float64
	for _, angle := range angles {
		for _, count := range r.counts(angle) {
			all = append(all, f(count))
		}
	}
	write(t, name, npyBytes(t, all, len(angles), rigRows, r.width()))
}

func unchanged(count float64) float64 { return count }

func stepsOf(step, end float64) (angles []float64) {
	for angle := 0.0; angle < end; angle += step {
		angles = append(angles, angle)
	}
	return angles
}

const rigFlags = " --source-axis 80 --source-detector 320 --pitch 2.6666667"

func (r coneRig) writeNikon(t *testing.T, folder, pattern, keys string) {
	r.mirror = true
	r.writeViews(t, folder+"/"+pattern, 36)
	write(t, folder+"/part.xtekct", fmt.Appendf(nil, "[XTekCT]\nName=part\nSrcToObject=80\nSrcToDetector=320\nDetectorPixelsX=%d\nDetectorPixelsY=48\n"+
		"DetectorPixelSizeX=%v\nWhiteLevel=60000\nProjections=36\nAngularStep=10\n%s\n", r.width(), rigPitch, keys))
}

func (r coneRig) writeSkyScan(t *testing.T, folder, keys string) {
	r.writeViews(t, folder+"/part%08d.tif", 36)
	write(t, folder+"/part.log", []byte("[Acquisition]\nFilename Prefix=part\nNumber Of Rows=48\nNumber Of Columns=48\nImage Pixel Size (um)=666.6667\n"+
		"Object to Source (mm)=80\nCamera to Source (mm)=320\nRotation Step (deg)=10\n"+keys))
}

// lumpyTruth is the object on 24³ voxels.
func lumpyTruth() []float64 {
	truth := make([]float64, 24*24*24)
	for i := range 72 * 72 * 72 {
		x, y, z := i%72, i/72%72, i/72/72
		p := r3.Scale(32.0/72, r3.Vec{X: float64(x) - 35.5, Y: 35.5 - float64(y), Z: float64(z) - 35.5})
		for _, b := range lumpyBall {
			if r3.Norm(r3.Sub(p, b.centre)) < b.radius {
				truth[(z/3*24+y/3)*24+x/3] += b.density / 27
			}
		}
	}
	return truth
}

type reconstructed struct {
	AxisCell  float64 `json:"axis_cell"`
	PixelSize float64 `json:"pixel_size"`
	Roll, TV  float64
	Reverse   bool
	Method    string
	Shape     []int
	values    []float64
	told      string
}

func reconstructWith(t *testing.T, line string) (r reconstructed) {
	t.Helper()
	status, stdout, stderr := call(t, "reconstruct "+line+" --out got.npy --json")
	if status != 0 || json.Unmarshal([]byte(stdout), &r) != nil {
		t.Fatalf("%s: status %d: %s", line, status, stderr)
	}
	_, r.values, _ = matrixfile.Array("got.npy", matrixfile.Options{})
	r.told = stderr
	return r
}

// wantLumpy demands the truth, which differs from its mirror image by 30 %, and some words among the notices.
func wantLumpy(t *testing.T, line string, words ...string) reconstructed {
	t.Helper()
	r, truth := reconstructWith(t, line+" --size 24"), lumpyTruth()
	if off := floats.Distance(r.values, truth, 2) / floats.Norm(truth, 2); !(off < 0.11) || strings.Contains(r.told, "poorly") {
		t.Errorf("%s is %.3g from the truth: %s", line, off, r.told)
	}
	for _, word := range words {
		if !strings.Contains(r.told, word) {
			t.Errorf("%s: want %q in: %s", line, word, r.told)
		}
	}
	return r
}

func TestANikonFolderSpeaksForItself(t *testing.T) {
	t.Chdir(t.TempDir())
	for folder, c := range map[string]struct {
		coneRig
		keys, told string
	}{
		"control":  {told: "36 views of 48×48, part_0000.tif to part_0035.tif"},
		"axis":     {coneRig{right: 6}, "ObjectOffsetX=1.5", "--offset -6"},
		"half-fan": {coneRig{right: 26.6667, cells: 28}, "DetectorOffsetX=-26.6667", ""},
		"tilt":     {coneRig{tilt: -15}, "ObjectTilt=15", "--stage-tilt -15"},
		"raised":   {coneRig{up: 12}, "DetectorOffsetY=12", "--offset-up 12"},
	} {
		c.writeNikon(t, folder, "part_%04d.tif", c.keys)
		wantLumpy(t, folder, c.told)
	}
	fixture.Near(t, "the axis", wantLumpy(t, "axis --offset 0 --axis-cell auto").AxisCell, 23.5+6/rigPitch, 0.004)
	if r := reconstructWith(t, "control --method fdk"); !slices.Equal(r.Shape, []int{48, 48, 48}) || math.Abs(r.PixelSize-2.0/3) > 1e-9 {
		t.Errorf("the size that is left open is %v, with pixels of %v", r.Shape, r.PixelSize)
	}
}

func TestOtherMakersFoldersAreRead(t *testing.T) {
	t.Chdir(t.TempDir())
	blank := slices.Repeat([]float64{rigWhite}, rigRows*rigRows)
	coneRig{reverse: true}.writeSkyScan(t, "cw", "Rotation Direction=CW\n")
	writePicture(t, "cw/part_arc.tif", rigRows, blank)
	for k := range 40 {
		writePicture(t, fmt.Sprintf("cw/part_rec%08d.tif", k), 2, blank[:4])
	}
	write(t, "cw/part_rec.log", []byte("[Reconstruction]\nPixel Size (um)=1000\n"))
	wantLumpy(t, "cw", "Skipped: part_arc.tif; part_rec00000000.tif to", "mirror image")

	coneRig{up: -5 * rigPitch}.writeSkyScan(t, "line", "Optical Axis (line)=29\n")
	wantLumpy(t, "line", "other sign")

	coneRig{right: 4}.writeViews(t, "phoenix/part%05d.tif", 36)
	write(t, "phoenix/part.pca", []byte("[General]\nVersion-pca=2\n[Geometry]\nFDD=320\nFOD=80\nVoxelSizeX=0.6666667\n[CT]\nNumberImages=36\n[Image]\nDimX=48\nDimY=48\n"))
	wantLumpy(t, "phoenix", "--axis-cell 22.0")
}

func TestFlatsAndDarksAreFound(t *testing.T) {
	t.Chdir(t.TempDir())
	flat := func(name string, level float64) {
		writePicture(t, name, rigRows, slices.Repeat([]float64{level}, rigRows*rigRows))
	}
	coneRig{}.writeNikon(t, "two", "part_%04d.tif", "")
	flat("two/Flat_Before/0.tif", 1.3*rigWhite)
	flat("two/Flat_After/0.tif", 0.7*rigWhite)
	wantLumpy(t, "two", "Flat_After", "Flat_Before")

	coneRig{}.writeNikon(t, "named", "flat_bracket_%04d.tif", "")
	wantLumpy(t, "named")

	coneRig{}.writeNikon(t, "flexray", "scan_%06d.tif", "")
	flat("flexray/io000000.tif", rigWhite)
	flat("flexray/io000001.tif", rigWhite)
	flat("flexray/di000000.tif", 0)
	wantLumpy(t, "flexray", "the flats io000000.tif to io000001.tif; the darks di000000.tif")
}

func TestBadFoldersAreRefusedByTheFilesName(t *testing.T) {
	t.Chdir(t.TempDir())
	const view = "scan/part_0007.tif"
	for _, c := range []struct {
		spoil func()
		want  string
	}{
		{func() { _ = os.Remove(view) }, "part_0007.tif"},
		{func() { _ = os.Remove("scan/part_0035.tif") }, "part.xtekct"},
		{func() { write(t, view, fixture.Must(os.ReadFile(view))[:3000]) }, "part_0007.tif"},
		{func() { writePicture(t, view, 2, []float64{1, 2, 3, 4}) }, "part_0007.tif"},
		{func() { coneRig{cells: 40}.writeViews(t, "scan/part_%04d.tif", 36) }, "part.xtekct"},
	} {
		coneRig{}.writeNikon(t, "scan", "part_%04d.tif", "")
		c.spoil()
		if status, _, told := call(t, "reconstruct scan --size 8 --out got.npy"); status != exitUsage || !strings.Contains(told, c.want) {
			t.Errorf("want %s in: %s", c.want, told)
		}
	}
}

func TestFilteredBackProjectionGivesABallsAttenuation(t *testing.T) {
	t.Chdir(t.TempDir())
	ball := []sphere{{r3.Vec{X: 2, Y: -1}, 11, 0.05}}
	uneven := slices.Concat(stepsOf(2, 120), floats.Span(make([]float64, 48), 120, 355))
	for name, c := range map[string]struct {
		coneRig
		angles []float64
		flags  string
	}{
		"full":     {coneRig{}, stepsOf(4, 360), ""},
		"short":    {coneRig{}, stepsOf(2, 206), ""},
		"mirrored": {coneRig{mirror: true, reverse: true}, stepsOf(2, 206), " --mirror --reverse"},
		"half fan": {coneRig{right: 26.6667, cells: 28}, stepsOf(3, 360), " --offset 26.6667"},
		"uneven":   {coneRig{}, uneven, ""},
		"rolled":   {coneRig{roll: 94}, stepsOf(4, 360), " --roll 94"},
	} {
		c.object = ball
		c.writeStack(t, "scan.npy", c.angles, unchanged)
		for _, form := range []string{"", " --volume=false"} {
			if form != "" && c.roll != 0 {
				continue
			}
			r := reconstructWith(t, "scan.npy --flat 60000 --angles "+text.List(c.angles, -1)+rigFlags+c.flags+form)
			side, worst := r.Shape[1], 0.0
			for i, v := range r.values[r.Shape[0]/2*side*side:][:side*side] {
				if math.Hypot((float64(i%side)-float64(side-1)/2)*r.PixelSize-2, (float64(side-1)/2-float64(i/side))*r.PixelSize+1) < 8 {
					worst = max(worst, math.Abs(v/0.05-1))
				}
			}
			if r.Method != "fdk" || worst > 0.02 {
				t.Errorf("%s%s: %s is off by up to %.3g", name, form, r.Method, worst)
			}
		}
	}
}

func TestAlignFindsTheAxisTheRollAndTheSense(t *testing.T) {
	t.Chdir(t.TempDir())
	random := rand.New(rand.NewPCG(1, 2))
	noisy := func(count float64) float64 { return count + 3*math.Sqrt(count)*random.NormFloat64() }
	coneRig{right: -7, roll: 88.3, reverse: true}.writeStack(t, "scan.npy", stepsOf(10, 360), noisy)
	const line = "scan.npy --angles 0:360:10" + rigFlags
	r := wantLumpy(t, line+" --flat auto --align --tv auto", "turned upright", "clearly fit best with --reverse=true", "mirror image")
	if math.Abs(r.AxisCell-23.5-7/rigPitch) > 0.15 || math.Abs(r.Roll-88.3) > 0.3 || !r.Reverse {
		t.Errorf("found the cell %v, the roll %v and reverse=%v", r.AxisCell, r.Roll, r.Reverse)
	}
	if _, _, told := call(t, "reconstruct --out got.npy "+line); !strings.Contains(told, "intensities") || !strings.Contains(told, "horizontal") {
		t.Errorf("without the flags it says: %s", told)
	}
}

func TestAPoorFitIsOneBeyondTheNoise(t *testing.T) {
	t.Chdir(t.TempDir())
	random := rand.New(rand.NewPCG(3, 4))
	coneRig{right: 6}.writeStack(t, "scan.npy", stepsOf(10, 360), func(count float64) float64 { return -math.Log(count/rigWhite) + 0.12*random.NormFloat64() })
	const line = "scan.npy --volume --size 24 --tv auto --angles 0:360:10" + rigFlags
	if told := reconstructWith(t, line+" --offset 6").told; strings.Contains(told, "poorly") {
		t.Errorf("noise alone gives: %s", told)
	}
	if told := reconstructWith(t, line).told; !strings.Contains(told, "poorly") || !strings.Contains(told, "--axis-cell 21.") {
		t.Errorf("a wrong axis gives: %s", told)
	}
}

func TestVectorsServeForAHelix(t *testing.T) {
	t.Chdir(t.TempDir())
	rig, angles := coneRig{rise: 0.02, right: 3, roll: 5}, stepsOf(10, 360)
	rig.writeStack(t, "scan.npy", angles, unchanged)
	lines := "# twelve numbers\n"
	for _, angle := range angles {
		for _, p := range rig.vectors(angle) {
			lines += fmt.Sprint(p.X, " ", p.Y, " ", p.Z, " ")
		}
		lines += "\n"
	}
	write(t, "vectors.txt", []byte(lines))
	wantLumpy(t, "scan.npy --vectors vectors.txt --flat 60000 --pixel-size 1.3333333 --tv 1")
	if status, _, told := call(t, "reconstruct scan.npy --vectors vectors.txt --flat 60000 --method fdk --out got.npy"); status != exitUsage || !strings.Contains(told, "one circle") {
		t.Errorf("fdk on a helix: %s", told)
	}
}

// What project simulates for a Nikon must be what that scanner sees.
func TestProjectFollowsTheMakersConventions(t *testing.T) {
	t.Chdir(t.TempDir())
	rig := coneRig{right: 6, mirror: true}
	rig.writeNikon(t, "scan", "part_%04d.tif", "ObjectOffsetX=1.5")
	write(t, "truth.npy", npyBytes(t, lumpyTruth(), 24, 24, 24))
	callJSON(t, "project truth.npy --volume --window none --noise 0 --pixel-size 1.3333333 --scanner scan/part.xtekct --rays 48 --angles 70.5 --out view.npy")
	_, got, _ := matrixfile.Array("view.npy", matrixfile.Options{})
	if c := stat.Correlation(got, rig.counts(70.5), nil); c > -0.98 {
		t.Errorf("the correlation with the counts is %v", c)
	}
	if status, _, told := call(t, "reconstruct scan --size 16 --method fdk --out look"); status != 0 || bytes.Count(fixture.Must(os.ReadFile("look/report.html")), []byte("<img")) != 3 {
		t.Errorf("the page lacks its figures: %s", told)
	}
}

func TestTheMeasuredCylinderIsAligned(t *testing.T) {
	path := fixture.Data(t, "cone/cylinder.npz")
	t.Chdir(t.TempDir())
	r := reconstructWith(t, path+" --source-axis 308.7 --source-detector 457.7 --pitch 1.1108 --flat auto --align")
	if math.Abs(r.AxisCell-58.2) > 0.5 || math.Abs(math.Abs(r.Roll-90)-0.85) > 0.3 || !r.Reverse || strings.Contains(r.told, "poorly") {
		t.Errorf("found the cell %v, the roll %v and reverse=%v: %s", r.AxisCell, r.Roll, r.Reverse, r.told)
	}
}
