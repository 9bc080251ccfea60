package study

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/measured"
	"github.com/oedbench/oedbench/internal/fixture"
)

// measurement is a simulated scan of two slices, as counts of views × rows × cells.
type measurement struct {
	Measurement
	settings Settings
	truth    *Array
	scan     *Projection
	counts   *Array
	told     []string
}

const ofMaterial = 0.08

func newMeasurement(t *testing.T, scanner Scanner, angles string, harden func(float64) float64) *measurement {
	set := DefaultSettings()
	set.Size, set.Count, set.Noise, set.Rays, set.Scanner = 20, 2, 0, 40, scanner
	m := &measurement{truth: fixture.Must(Load(Set("pentagons"), set)), settings: DefaultSettings()}
	m.scan = fixture.Must(Project(t.Context(), m.truth, set, Projecting{Views: Views{Angles: angles}}))
	views := m.scan.Shape[1]
	flat, dark := &Array{Shape: []int{3, 2, 40}}, &Array{Shape: []int{40}, Values: floats.Span(make([]float64, 40), 90, 130)}
	gain := func(i int) float64 { return 5000 + 900*math.Sin(float64(i%80)) }
	for i := range 240 {
		flat.Values = append(flat.Values, gain(i)+dark.Values[i%40]+float64(i/80-1))
	}
	m.counts = &Array{Shape: []int{views, 2, 40}}
	for i := range views * 80 {
		m.counts.Values = append(m.counts.Values, dark.Values[i%40]+gain(i)*math.Exp(-harden(ofMaterial*m.scan.Values[(i/40%2*views+i/80)*40+i%40])))
	}
	m.Measurement = Measurement{Angles: angles, Size: "20", Bounds: "0:0.08", Arrays: map[string]*Array{"flat": flat, "dark": dark}}
	m.settings.TV, m.settings.Scanner, m.settings.Offset = 0.001, scanner, 0
	m.settings.Notice = func(line string) { m.told = append(m.told, line) }
	return m
}

func unhardened(y float64) float64 { return y }

// reconstruct checks that the images come close to the truth, and that the notices hold these words.
func (m *measurement) reconstruct(t *testing.T, words ...string) *Reconstruction {
	t.Helper()
	r, err := Reconstruct(t.Context(), m.counts, m.settings, m.Measurement)
	if err != nil {
		t.Fatal(err)
	}
	values := floats.ScaleTo(make([]float64, 800), 1/ofMaterial, r.Image.RawMatrix().Data)
	if rmse := floats.Distance(values, m.truth.Values, 2) / math.Sqrt(800); rmse > 0.02 || !slices.Equal(r.Shape, m.truth.Shape) {
		t.Errorf("the shape is %v, and the RMSE %v", r.Shape, rmse)
	}
	for _, word := range words {
		if told := strings.Join(m.told, "\n"); !strings.Contains(told, word) {
			t.Errorf("want %q in: %s", word, told)
		}
	}
	return r
}

func TestFaultyCellsAndCountsAreMasked(t *testing.T) {
	m := newMeasurement(t, Scanner{}, "0:180:15", unhardened)
	for view := range 12 {
		m.counts.Values[view*80+19], m.counts.Values[view*80+60] = 0, 4000 // dead and stuck
		m.Arrays["flat"].Values[view%3*80+19] = 100
	}
	m.counts.Values[21], m.counts.Values[102] = 5, 112
	m.settings.Attenuation = 1
	if r := m.reconstruct(t, "Dead cells are masked: 2", "dark field have no logarithm, and are masked: 2"); r.DeadCells != 2 {
		t.Errorf("%d dead cells", r.DeadCells)
	}
}

func TestTheAxisIsFound(t *testing.T) {
	for _, scanner := range []Scanner{{Offset: 2.3}, {Offset: -5.2, SourceAxis: 40, SourceDetector: 80}} {
		m := newMeasurement(t, scanner, "0:200:20", unhardened)
		m.AutoAxis = true
		want := 19.5 - scanner.Offset*cmp.Or(scanner.SourceAxis, 1)/cmp.Or(scanner.SourceDetector, 1)
		if r := m.reconstruct(t, "The axis is at"); math.Abs(r.AxisCell-want) > 0.1 {
			t.Errorf("%+v: the axis is at %v, want %v", scanner, r.AxisCell, want)
		}
	}
}

func TestHardeningIsCorrectedAndCalibrated(t *testing.T) {
	const c = 0.4
	m := newMeasurement(t, Scanner{}, "0:180:15", func(y float64) float64 { return (math.Sqrt(1+4*c*y)-1)/(2*c) + 0.02 })
	m.Hardening, m.AutoAir = c, true
	m.reconstruct(t, "Air reads 0.02")
	m.Hardening, m.Bounds, m.Arrays["calibrate"] = 0, "", &Array{Shape: []int{20, 20}, Values: m.truth.Values[400:]}
	r := m.reconstruct(t)
	fixture.Close(t, "C and the attenuation", []float64{r.Hardening, r.Attenuation, r.Max}, []float64{c, ofMaterial, ofMaterial}, 1e-3)
}

func TestBadCountsAreRefusedByName(t *testing.T) {
	for cause, spoil := range map[string]func(*measurement){
		"at or below the dark field, where": func(m *measurement) { floats.Scale(0.02, m.counts.Values) },
		"swapped":                           func(m *measurement) { m.Arrays["flat"], m.Arrays["dark"] = m.Arrays["dark"], m.Arrays["flat"] },
		"has the shape (3, 80)":             func(m *measurement) { m.Arrays["flat"].Shape = []int{3, 80} },
		"has the shape (2, 3, 40)":          func(m *measurement) { m.Arrays["flat"].Shape = []int{2, 3, 40} },
		"--dark needs --flat":               func(m *measurement) { delete(m.Arrays, "flat") },
		"is NaN":                            func(m *measurement) { m.counts.Values[7] = math.NaN() },
		"total variation must be":           func(m *measurement) { m.settings.TV = -1 },
		"has a positive C":                  func(m *measurement) { m.Hardening = -3 },
		"miss the data": func(m *measurement) {
			m.Arrays["calibrate"] = &Array{Shape: []int{2, 2}, Values: []float64{1, 0, 0, 0}}
		},
	} {
		m := newMeasurement(t, Scanner{}, "0:180:45", unhardened)
		spoil(m)
		if _, err := Reconstruct(t.Context(), m.counts, m.settings, m.Measurement); !errors.Is(err, engine.ErrInvalid) || !strings.Contains(err.Error(), cause) {
			t.Errorf("want %q, got %v", cause, err)
		}
	}
}

// A design's reconstruction of its own simulated scan is the one that its risk is of, in whatever units the scan is.
func TestADesignBringsItsWeightsInTheRightUnits(t *testing.T) {
	set, saved := DefaultSettings(), filepath.Join(t.TempDir(), "plan.json")
	set.Size, set.Count, set.Noise, set.TV, set.Attenuation, set.PixelSize = 16, 3, 0.03, 0.2, 0.3, 0.5
	images, views := fixture.Must(Load(Set("pentagons"), set)), Views{Angles: "10,70,100,150"}
	fixture.Must(Risk(t.Context(), images, set, Scoring{Views: views, Out: saved}))
	s, d, _ := OpenViews(images, set, &views)
	want := fixture.Must(s.Problem.Reconstruct(t.Context(), d)).RawMatrix().Data
	scan := fixture.Must(Project(t.Context(), images, DefaultSettings(), Projecting{Views: Views{Design: saved}}))
	for bounds, unit := range map[string]float64{"": 1, "0:0.002": 0.002, "0:4000": 4000, "0:": 0.03} {
		data := &Array{Shape: scan.Shape, Values: floats.ScaleTo(make([]float64, len(scan.Values)), unit, scan.Values)}
		r := fixture.Must(Reconstruct(t.Context(), data, DefaultSettings(), Measurement{Design: saved, Bounds: bounds}))
		if bounds == "0:" { // the unit is estimated
			fixture.Near(t, "λ without an upper bound", r.TV, 0.2*unit, 0.3)
			continue
		}
		got := floats.ScaleTo(make([]float64, len(want)), 1/unit, r.Image.RawMatrix().Data)
		fixture.Close(t, "the images in "+bounds, got, want, 0.03) // their weights are from the noisy data
	}
	finer := fixture.Must(Reconstruct(t.Context(), &Array{Shape: scan.Shape, Values: scan.Values}, DefaultSettings(), Measurement{Design: saved, Size: "32"}))
	fixture.Close(t, "λ, ε and α on a finer grid, with the same rays", []float64{finer.TV, finer.TVSmoothing, finer.Alpha}, []float64{0.4, 0.005, 0.1}, 1e-9)
}

// A smooth object hardly changes with the grid, so neither does its reconstruction if the problem stays the same.
func TestADesignsAlphaFollowsTheGrid(t *testing.T) {
	for _, c := range []struct {
		prior string
		alpha float64
	}{{"identity", 6}, {"gradient", 20}} {
		set, saved := DefaultSettings(), filepath.Join(t.TempDir(), "plan.json")
		set.Size, set.Noise, set.Alpha, set.Prior, set.Window, set.Rays = 16, 0, c.alpha, c.prior, "none", 24
		blob, views := directionless("blobs", 32, 1, 1), Views{Angles: "10,70,100,150"}
		fixture.Must(Risk(t.Context(), blob, set, Scoring{Views: views, Out: saved}))
		peak := func(size int, user Settings) float64 {
			set.Size, set.Rays, user.Pitch = size, 24*size/16, 32/float64(size)
			scan := fixture.Must(Project(t.Context(), blob, set, Projecting{Views: views}))
			var last engine.Progress
			m := Measurement{Design: saved, Size: fmt.Sprint(size), Progress: func(now engine.Progress) { last = now }}
			r := fixture.Must(Reconstruct(t.Context(), &Array{Shape: scan.Shape[1:], Values: scan.Values}, user, m))
			if last.Stage != "solving" || last.Done < 0.9 {
				t.Errorf("the progress ends with %+v", last)
			}
			return r.Max
		}
		own, kept := peak(16, DefaultSettings()), DefaultSettings()
		fixture.Near(t, c.prior+": the peak on twice the grid", peak(32, DefaultSettings()), own, 0.05)
		if kept.Alpha = c.alpha; peak(32, kept) < 1.1*own {
			t.Errorf("%s: α as it stands gives the same image, so this shows nothing", c.prior)
		}
	}
}

func TestReconstructionsAreSavedInEachFormat(t *testing.T) {
	r, folder := newMeasurement(t, Scanner{}, "0:180:15", unhardened).reconstruct(t), t.TempDir()
	for name, c := range map[string]struct {
		read          string
		scale, margin float64
	}{"a.npy": {"a.npy", 1, 0}, "a.TIF": {"a.TIF", 1, 1e-7}, "pictures/a.png": {"pictures", r.Max / 65535, 2e-5}} {
		if err := r.Save(t.Context(), filepath.Join(folder, name)); err != nil {
			t.Fatal(err)
		}
		back := fixture.Must(Load(Path(filepath.Join(folder, c.read)), DefaultSettings())).Values
		fixture.Close(t, name, floats.ScaleTo(back, c.scale, back), r.Image.RawMatrix().Data, c.margin)
	}
}

func TestTheToothReconstructsFromItsCounts(t *testing.T) {
	set := DefaultSettings()
	set.Alpha = 3
	r := fixture.Must(Reconstruct(t.Context(), Path(fixture.Data(t, "tooth/tooth.npz")), set, Measurement{AutoAxis: true, Bin: 16, Size: "32", Views: 30}))
	if math.Abs(r.AxisCell-296) > 1 || r.Misfit > measured.PoorFit || r.Shape[0] != 2 {
		t.Errorf("the axis is at %v, the misfit is %v, and the shape %v", r.AxisCell, r.Misfit, r.Shape)
	}
}

func TestStarvedRaysGetANotice(t *testing.T) {
	for photons, want := range map[float64]bool{100: true, 1e7: false} {
		set, told := tiny(), ""
		set.Attenuation, set.Photons, set.Notice = 1, photons, func(line string) { told += line }
		fixture.Must(Project(t.Context(), Set("pentagons"), set, Projecting{Views: Views{Angles: "0,90"}}))
		if strings.Contains(told, "almost no photons") != want {
			t.Errorf("%v photons: %s", photons, told)
		}
	}
}
