package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/format/mesh"
	"github.com/oedbench/oedbench/internal/grid"
	"github.com/oedbench/oedbench/internal/input/matrixfile"
	"github.com/oedbench/oedbench/internal/input/stack"
	"github.com/oedbench/oedbench/internal/output/text"
	"github.com/oedbench/oedbench/internal/part"
	"github.com/oedbench/oedbench/internal/rigid"
)

// The parts here are boxes that don't overlap. Their radiographs come from the boxes' planes, so they share no code with the product's.

// A plate with a post and a block, which no turn maps onto its mirror image. Its middle is not at its origin.
var posted = []r3.Box{r3.NewBox(0, 0, 0, 20, 13, 4), r3.NewBox(1, 1, 4.01, 6, 5, 13), r3.NewBox(13, 7, 4.01, 19, 12, 7)}

func writeBoxes(t *testing.T, name string, boxes []r3.Box) {
	var points []r3.Vec
	var triangles [][3]int32
	for _, b := range boxes {
		first := int32(len(points))
		points = append(points, b.Vertices()...)
		for _, f := range [][4]int32{{0, 3, 2, 1}, {4, 5, 6, 7}, {0, 1, 5, 4}, {2, 3, 7, 6}, {1, 2, 6, 5}, {3, 0, 4, 7}} {
			triangles = append(triangles, [3]int32{first + f[0], first + f[1], first + f[2]}, [3]int32{first + f[0], first + f[2], first + f[3]})
		}
	}
	var b bytes.Buffer
	if err := mesh.WriteSTL(&b, points, triangles); err != nil {
		t.Fatal(err)
	}
	write(t, name, b.Bytes())
}

// specimen is a part on the stage of a coneRig whose cells are split in two, for 96×96 of them.
type specimen struct {
	coneRig
	boxes   []r3.Box
	pose    rigid.Pose
	voids   []sphere // in the part's coordinates; the density is −1 for excess material
	photons float64
	clip    float64 // the greatest count, if not zero
	holder  float64 // the attenuation of a ball of foam below the part
}

const partFlags = " --source-axis 80 --source-detector 320 --pitch 1.3333333 --flat auto"

func (s specimen) length(from, ray r3.Vec) (length float64) {
	from, ray = s.pose.Back().Move(from), s.pose.Inverse().Apply(ray)
	for _, b := range s.boxes {
		near, far := math.Inf(-1), math.Inf(1)
		for k, along := range rigid.Array(ray) {
			a, c := (rigid.Array(b.Min)[k]-rigid.Array(from)[k])/along, (rigid.Array(b.Max)[k]-rigid.Array(from)[k])/along
			near, far = max(near, min(a, c)), min(far, max(a, c))
		}
		length += max(0, far-near)
	}
	for _, v := range s.voids {
		length -= 2 * v.density * math.Sqrt(max(0, v.radius*v.radius-r3.Norm2(r3.Cross(ray, r3.Sub(v.centre, from)))))
	}
	return length
}

// write saves counts from a beam of two energies, and returns the flags of that scan.
func (s specimen) write(t *testing.T, name string, angles ...float64) string {
	const side, split = 96, 3
	rng, counts := rand.New(rand.NewPCG(5, 6)), []float64(nil)
	for _, angle := range angles {
		at := s.vectors(angle)
		for i := range side * side {
			mean := 0.0
			for k := range split * split {
				cell, row := float64(i%side)+float64(k%split-1)/split-(side-1)/2.0, float64(i/side)+float64(k/split-1)/split-(side-1)/2.0
				ray := r3.Unit(r3.Sub(r3.Add(at[1], r3.Add(r3.Scale(cell/2, at[2]), r3.Scale(row/2, at[3]))), at[0]))
				length, foam := s.length(at[0], ray), 2*math.Sqrt(max(0, 81-r3.Norm2(r3.Cross(ray, r3.Sub(r3.Vec{Z: -10}, at[0])))))
				mean += cmp.Or(s.photons, 5e4) * (math.Exp(-0.14*length) + math.Exp(-0.07*length)) * math.Exp(-s.holder*foam) / (2 * split * split)
			}
			counts = append(counts, min(max(math.Round(mean+math.Sqrt(mean)*rng.NormFloat64()), 0.5), cmp.Or(s.clip, math.Inf(1))))
		}
	}
	write(t, name, npyBytes(t, counts, len(angles), side, side))
	return " " + name + " --angles " + text.List(angles, -1) + partFlags
}

// standing returns the posted part after a turn about its middle.
func standing(turn r3.Vec) specimen {
	r := rigid.About(turn)
	return specimen{boxes: posted, pose: rigid.Pose{Rotation: r, Shift: r3.Sub(r3.Vec{X: 0.5, Y: -0.8, Z: 0.3}, r.Apply(r3.Vec{X: 10, Y: 6.5, Z: 6.5}))}}
}

type examined struct {
	Rotation, Mount           rigid.Rotation
	Shift                     [3]float64
	Reverse, Mirror, Doubtful bool
	Symmetries                []struct{ Degrees float64 }
	Angles                    []float64
	Lean                      float64
	Gain                      float64 `json:"psnr_gain"`
	PlannedGain               float64 `json:"planned_psnr_gain"`
	Outcome                   string
	Reasons                   []string
	Defects                   []struct {
		Position []float64
		Kind     string
		Volume   float64
	}
	Mounts map[string]struct {
		Gain float64 `json:"psnr_gain"`
	}
	Verdict struct {
		Detection struct {
			Design  struct{ Found []float64 }
			AsGiven struct{ Found []float64 } `json:"as_given"`
		}
	}
	Settings struct{ Attenuation float64 }

	json, told string
}

func examine(t *testing.T, line string) (e examined) {
	t.Helper()
	status, stdout, stderr := call(t, line+" --json")
	if status != 0 || json.Unmarshal([]byte(stdout), &e) != nil {
		t.Fatalf("%s: status %d: %s", line, status, stderr)
	}
	e.json, e.told = stdout, stderr
	return e
}

// off returns how far the farthest corner is from its place.
func (s specimen) off(e examined) (worst float64) {
	for _, b := range s.boxes {
		for _, p := range b.Vertices() {
			worst = max(worst, r3.Norm(r3.Sub(s.pose.Move(p), rigid.Pose{Rotation: e.Rotation, Shift: rigid.Vec(e.Shift)}.Move(p))))
		}
	}
	return worst
}

func inPartFolder(t *testing.T) {
	t.Chdir(t.TempDir())
	writeBoxes(t, "part.stl", posted)
}

func TestLocateFindsAnyPose(t *testing.T) {
	inPartFolder(t)
	for k, axis := range rigid.Spiral(5) {
		s := standing(r3.Scale(35*float64(k+1), axis))
		s.voids, s.holder = []sphere{{r3.Vec{X: 9, Y: 5, Z: 2}, 1.5, 1}}, 0.002*float64(k%2)
		if e := examine(t, "locate part.stl"+s.write(t, "scan.npy", 10, 70, 130)); s.off(e) > 0.06 || e.Doubtful || e.Reverse || e.Mirror || len(e.Symmetries) > 0 {
			t.Errorf("pose %d is %v off: %s", k, s.off(e), e.json)
		}
	}
}

func TestLocateTakesAnEarlierScan(t *testing.T) {
	inPartFolder(t)
	callJSON(t, "generate part.stl --volume --copies 0 --pixel-size 0.4 --out earlier.nii")
	s := standing(r3.Vec{X: 40, Y: 100})
	e := examine(t, "locate earlier.nii"+s.write(t, "scan.npy", 0, 60, 120))
	e.Shift = rigid.Array(r3.Sub(rigid.Vec(e.Shift), e.Rotation.Apply(r3.Vec{X: 10, Y: 6.5, Z: 6.5}))) // a volume's coordinates count from its middle
	if s.off(e) > 0.1 || e.Doubtful {
		t.Errorf("it is %v off: %s", s.off(e), e.json)
	}
}

func TestLocateSaysWhatTheDataDemand(t *testing.T) {
	inPartFolder(t)
	s := standing(r3.Vec{X: 30, Z: 50})
	s.mirror = true
	if e := examine(t, "locate part.stl"+s.write(t, "scan.npy", 0, 60, 120)); !e.Mirror || e.Reverse || s.off(e) > 0.06 || !strings.Contains(e.told, "--mirror=true") {
		t.Errorf("a mirrored detector gives %s", e.json)
	}
	s.mirror, s.boxes = false, posted[:1]
	writeBoxes(t, "plate.stl", s.boxes)
	if e := examine(t, "locate plate.stl"+s.write(t, "scan.npy", 0, 60, 120)); len(e.Symmetries) == 0 || e.Symmetries[0].Degrees != 180 || e.Doubtful || e.Reverse {
		t.Errorf("a plain plate gives %s", e.json)
	}
}

func TestLocateRefusesWhatDoesNotFit(t *testing.T) {
	inPartFolder(t)
	s := standing(r3.Vec{X: 30, Z: 50})
	scan := s.write(t, "scan.npy", 0, 60, 120)
	writeBoxes(t, "other.stl", []r3.Box{r3.NewBox(0, 0, 0, 18, 5, 5), r3.NewBox(0, 5.01, 0, 5, 15, 9)})
	for line, want := range map[string]string{
		"other.stl" + scan:                                                  "no pose of the part fits",
		"part.stl --units cm" + scan:                                        "times the size of the part",
		"part.stl --views 2" + scan:                                         "at least three",
		"part.stl" + s.write(t, "line.npy", 0, 4, 180):                      "one line",
		"part.stl" + specimen{pose: s.pose}.write(t, "air.npy", 0, 60, 120): "blank",
	} {
		if status, stdout, told := call(t, "locate "+line); status != exitUsage || stdout != "" || !strings.Contains(told, want) {
			t.Errorf("%s: want %q in: %s%s", line, want, stdout, told)
		}
	}
}

const quickPlan = " --size 16 --views 4 --tv 0.3 --copies 6 --effort 10 --source-axis 80 --source-detector 320"

func TestAMountIsChosenAndCarriedToTheRealStage(t *testing.T) {
	inPartFolder(t)
	plan := examine(t, "design part.stl --mount resting --material steel --kv 150 --photons 1e3 --out plan"+quickPlan)
	if !plan.Mount.IsProper() || len(plan.Mounts) != 3 || plan.Mounts["as_given"].Gain < -0.3 || !strings.Contains(plan.told, "The longest paths") {
		t.Errorf("the plan is %s%s", plan.json, plan.told)
	}
	// The saved mesh, as it stands, must cast the shadows of the part in the plan's mount.
	const view = " --angles 20 --pixel-size 1 --size 30 --rays 36 --rows 36 --noise 0 --source-axis 80 --source-detector 320 --out "
	callJSON(t, "project part.stl --mount plan"+view+"a.npy")
	callJSON(t, "project plan/mounted.stl --volume"+view+"b.npy")
	_, a, _ := matrixfile.Array("a.npy", matrixfile.Options{})
	_, b, _ := matrixfile.Array("b.npy", matrixfile.Options{})
	if off := floats.Distance(a, b, 2) / floats.Norm(a, 2); !(off < 0.08) {
		t.Errorf("the two differ by %v", off)
	}

	// The real stage turns the other way, and its zero is 40° off.
	s := specimen{coneRig: coneRig{reverse: true}, boxes: posted, pose: rigid.Pose{Rotation: plan.Mount, Shift: rigid.Vec(plan.Shift)}.Then(rigid.Pose{Rotation: rigid.About(r3.Vec{Z: 40})})}
	found := examine(t, "locate part.stl --design plan --out pose.json"+s.write(t, "scan.npy", 0, 60, 120))
	for j, angle := range plan.Angles {
		if math.Abs(math.Remainder(found.Angles[j]+angle+40, 360)) > 0.2 {
			t.Errorf("the readings for %v are %v", plan.Angles, found.Angles)
		}
	}
	if !found.Reverse || found.Lean > 0.2 || math.Abs(found.Gain-found.PlannedGain) > 0.1 {
		t.Errorf("found %s", found.json)
	}
	rest := examine(t, "design part.stl --mount pose.json --taken 0,60,120"+quickPlan)
	if rest.Mount.From(s.pose.Rotation) > 0.2 || len(rest.Angles) != 4 || !strings.Contains(rest.json, `"reverse": true`) {
		t.Errorf("the rest of the scan is %s", rest.json)
	}
}

// Turning the views about the grid must be as good as drawing the turned part, or the search would favour the mount as given.
func TestAMountHasTheRiskOfTheTurnedMesh(t *testing.T) {
	inPartFolder(t)
	const line = "risk part.stl --volume --pixel-size 1 --copies 8 --defects 0 --angles 0:180:30 --tv 0.3 --noise 0.01 --fine "
	for up, mount := range map[string]string{"x": "0,1,0,0,0,1,1,0,0", "y": "0,0,1,1,0,0,0,1,0"} {
		if ratio := callJSON(t, line+"--mount "+mount).Risk / callJSON(t, line+"--up "+up).Risk; !(ratio > 0.75 && ratio < 1.33) {
			t.Errorf("with %s up the risks have the ratio %v", up, ratio)
		}
	}
}

func TestASavedPoseOpens(t *testing.T) {
	pose := fixture.Path("pose-v1.json")
	inPartFolder(t)
	const line = "risk part.stl --size 12 --copies 0 --angles 10,80 --tv 0.3 --mount "
	fixture.Near(t, "the risk", callJSON(t, line+pose).Risk, callJSON(t, line+"0,1,0,0,0,1,1,0,0,-6,-7,-10 --reverse").Risk, 1e-12)
	if status, _, told := call(t, line+"1,0,0,0,-1,0,0,0,1"); status != exitUsage || !strings.Contains(told, "no rotation") {
		t.Errorf("a mirror gives: %s", told)
	}
}

func TestInspectFindsWhatIsMissingAndWhatIsExtra(t *testing.T) {
	inPartFolder(t)
	s := standing(r3.Vec{X: 35, Y: 20, Z: 50})
	sound := s.write(t, "sound.npy", 0, 45, 90, 135)
	s.voids = []sphere{{r3.Vec{X: 10, Y: 4, Z: 2}, 0.5, 1}, {r3.Vec{X: 3.5, Y: 3, Z: 9}, 1.4, 1}, {r3.Vec{X: 8, Y: 10, Z: 4.7}, 0.7, -1}}
	line := "inspect part.stl" + s.write(t, "scan.npy", 0, 45, 90, 135)
	e := examine(t, line+" --workers 1 --out result")
	if e.Outcome != "defects" || len(e.Defects) != len(s.voids) {
		t.Fatalf("found %s", e.json)
	}
	for _, d := range e.Defects {
		isIt := func(v sphere) bool {
			return r3.Norm(r3.Sub(v.centre, rigid.Vec([3]float64(d.Position)))) < 0.3 && (d.Kind == "missing") == (v.density > 0) && math.Abs(d.Volume/(4.19*v.radius*v.radius*v.radius)-1) < 0.3
		}
		if !slices.ContainsFunc(s.voids, isIt) {
			t.Errorf("%+v is none of %v", d, s.voids)
		}
	}
	if examine(t, line+" --workers 3").json != e.json {
		t.Error("the result depends on the workers")
	}
	if rows := bytes.Count(fixture.Must(os.ReadFile("result/defects.csv")), []byte("\n")); rows != 4 || fixture.Must(stack.Read("result/difference.nii", stack.Options{})).Images.IsEmpty() {
		t.Errorf("the list has %d rows", rows)
	}
	if both := examine(t, "inspect part.stl scan.npy"+sound).json; strings.Count(both, `"outcome": "defects"`) != 1 || strings.Count(both, `"outcome": "passed"`) != 1 {
		t.Errorf("two scans give %s", both)
	}
}

func TestInspectNeverPassesWhatItCouldNotSee(t *testing.T) {
	inPartFolder(t)
	for want, c := range map[string]struct {
		spoil func(s *specimen)
		flags string
	}{
		"could have been missed": {func(*specimen) {}, " --defect-size 0.2"},
		"not located":            {func(s *specimen) { s.boxes = []r3.Box{r3.NewBox(0, 0, 0, 18, 5, 5), r3.NewBox(0, 5.01, 0, 5, 15, 9)} }, ""},
		"mirror image":           {func(s *specimen) { s.mirror, s.reverse = true, true }, ""},
		"saturated":              {func(s *specimen) { s.clip = 4.8e4 }, ""},
		"is starved":             {func(s *specimen) { s.photons = 60 }, " --defect-size 100"},
		"leaves the detector":    {func(s *specimen) { s.pose.Shift.Z += 9 }, " --defect-size 100"},
	} {
		s := standing(r3.Vec{X: 35, Y: 20, Z: 50})
		c.spoil(&s)
		if e := examine(t, "inspect part.stl"+s.write(t, "scan.npy", 0, 45, 90, 135)+c.flags); e.Outcome != "cannot_tell" || !strings.Contains(fmt.Sprint(e.Reasons), want) {
			t.Errorf("want %q in: %s, %v", want, e.Outcome, e.Reasons)
		}
	}
}

func TestAPlanForInspectionKeepsItsPromise(t *testing.T) {
	inPartFolder(t)
	const scanner = " --inspect --defect-size 0.5 --size 16 --attenuation 0.1 --photons 5e4 --source-axis 80 --source-detector 320 --pitch 1.3333333"
	plan := examine(t, "design part.stl --views 4 --mount auto --effort 12 --out plan"+scanner)
	detection := plan.Verdict.Detection
	if missed := 1 - detection.Design.Found[1]; 2*missed > 1-detection.AsGiven.Found[1] {
		t.Errorf("the verdict is %+v", detection)
	}
	s, found := specimen{boxes: posted, pose: rigid.Pose{Rotation: plan.Mount, Shift: rigid.Vec(plan.Shift)}}, 0.0
	for k := range 10 {
		s.voids = append(s.voids, sphere{r3.Vec{X: 2 + 4*float64(k%5), Y: 3 + 6*float64(k/5) + 0.4*float64(k%3), Z: 1.4 + 0.13*float64(k)}, 0.25, 1})
	}
	for _, d := range examine(t, "inspect part.stl --design plan"+s.write(t, "scan.npy", plan.Angles...)).Defects {
		if slices.ContainsFunc(s.voids, func(v sphere) bool { return r3.Norm(r3.Sub(v.centre, rigid.Vec([3]float64(d.Position)))) < 0.6 }) {
			found += 0.1
		}
	}
	if math.Abs(found-detection.Design.Found[1]) > 0.3 {
		t.Errorf("it finds %v, and has promised %v", found, detection.Design.Found)
	}
	if status, stdout, told := call(t, "sweep views part.stl --views 3,6 --effort 4 --target 0.5"+scanner); status != 0 || !strings.Contains(stdout, "Finding 50 % of them takes") {
		t.Errorf("the sweep gives: %s%s", stdout, told)
	}
}

// Each outline is turned, and gets three holes that its disc lacks.
func TestMeasuredDiscsAreLocatedAndInspected(t *testing.T) {
	const side, pixel = 512, 0.148322
	rng, found, wrong := rand.New(rand.NewPCG(7, 8)), 0, 0
	for _, disc := range []string{"ta", "tb", "tc", "td"} {
		scan, picture := fixture.Data(t, "discs/htc2022_"+disc+"_full.mat"), fixture.Data(t, "discs/htc2022_"+disc+"_full_recon_fbp_seg.png")
		outline, g := fixture.Must(stack.Read(picture, stack.Options{})).Images.RawRowView(0), part.Grid{Shape: grid.Image(side, side), Pixel: pixel}
		floats.Scale(1/floats.Max(outline), outline)
		turned, degrees, name := make([]float64, len(outline)), 360*rng.Float64(), t.TempDir()+"/outline.npy"
		part.Pictures{Grid: g, All: [][]float64{outline}}.Draw(turned, g, part.Pose{Turn: r3.Vec{Z: degrees}}, 0)
		line := " " + name + " " + scan + " --angles 0:360.5:0.5 --use 0,45,90,135 --source-axis 410.66 --source-detector 553.74 --pitch 0.2 --pixel-size 0.148322"
		write(t, name, npyBytes(t, turned, side, side))
		if e := examine(t, "locate"+line); e.Rotation.From(rigid.About(r3.Vec{Z: -degrees})) > 0.2 || r3.Norm(rigid.Vec(e.Shift)) > 0.1 || e.Doubtful {
			t.Errorf("%s, turned by %v: %s", disc, degrees, e.json)
		}
		var holes []r3.Vec
		for len(holes) < 3 {
			centre, isSolid := g.At(rng.IntN(len(turned))), true
			for i := 0; i < len(turned) && isSolid; i++ {
				isSolid = turned[i] > 0.5 || r3.Norm2(r3.Sub(g.At(i), centre)) > 2.2*2.2
			}
			if !isSolid || r3.Norm(centre) > 33 || slices.ContainsFunc(holes, func(h r3.Vec) bool { return r3.Norm(r3.Sub(h, centre)) < 10 }) {
				continue
			}
			for i := range turned {
				if r3.Norm2(r3.Sub(g.At(i), centre)) < 1.5*1.5 {
					turned[i] = 0
				}
			}
			holes = append(holes, centre)
		}
		write(t, name, npyBytes(t, turned, side, side))
		for _, d := range examine(t, "inspect"+line).Defects {
			if d.Kind == "excess" && slices.ContainsFunc(holes, func(h r3.Vec) bool { return math.Hypot(h.X-d.Position[0], h.Y-d.Position[1]) < 1.5 }) {
				found++
			} else {
				wrong++
			}
		}
	}
	if t.Logf("%d of 12 found, and %d false", found, wrong); found < 11 || wrong > 2 {
		t.Fail()
	}
}
