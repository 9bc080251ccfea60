package figure

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
	"math"
	"slices"
	"testing"

	"github.com/oedbench/oedbench/internal/fixture"
)

func render(t *testing.T, p Panel) image.Image {
	t.Helper()
	var b bytes.Buffer
	if err := (Figure{[]float64{200}, []Row{{200, []Panel{p}}}}).WritePNG(&b); err != nil {
		t.Fatal(err)
	}
	return fixture.Must(png.Decode(&b))
}

func TestAPictureHasRowZeroOnTop(t *testing.T) {
	got := render(t, Picture{Images: [][]float64{{0, 7, 1, 1}}, Scale: Scale{Axis{Max: 1}, Grey}})
	for i, dark := range []bool{true, false, false, false} {
		if grey := color.GrayModel.Convert(got.At(100+200*(i%2), 100+200*(i/2))).(color.Gray).Y; grey < 5 != dark || grey > 250 == dark {
			t.Errorf("pixel %d has the grey %d", i, grey)
		}
	}
}

func TestAWidePictureKeepsItsShape(t *testing.T) {
	got := render(t, Picture{Images: [][]float64{{0, 1, 1, 1, 1, 1, 1, 0}}, Width: 4, Scale: Scale{Axis{Max: 1}, Grey}})
	for at, dark := range map[image.Point]bool{{50, 150}: true, {350, 250}: true, {50, 250}: false, {50, 50}: false} {
		if grey := color.GrayModel.Convert(got.At(at.X, at.Y)).(color.Gray).Y; grey < 5 != dark {
			t.Errorf("at %v the grey is %d", at, grey)
		}
	}
}

func TestBlockedSectorsWrapAround(t *testing.T) {
	for _, c := range []struct {
		circle Circle
		want   [][2]float64
	}{
		{Circle{Full: true}, nil},
		{Circle{Sectors: [][2]float64{{-60, 60}}}, [][2]float64{{60, 120}}},
		{Circle{Full: true, Sectors: [][2]float64{{300, 400}, {30, 90}, {100, 110}}}, [][2]float64{{90, 100}, {110, 300}}},
		{Circle{Sectors: [][2]float64{{10, 300}}}, nil},
	} {
		if got := c.circle.blocked(); !slices.Equal(got, c.want) {
			t.Errorf("%v: got %v, want %v", c.circle, got, c.want)
		}
	}
}

func TestAHeatMapHasYUp(t *testing.T) {
	got := render(t, Heat{Grid: []float64{0, 90}, Cells: []Cell{{0, 90, 1}, {0, 0, 100}}, Scale: Scale{Axis: Axis{Log: true, Min: 1, Max: 100}}})
	colour := Sequential.palette()
	for at, want := range map[image.Point]color.Color{{130, 100}: colour(0), {130, 280}: colour(1), {310, 280}: color.White} {
		if c := color.RGBAModel.Convert(got.At(at.X, at.Y)); c != color.RGBAModel.Convert(want) {
			t.Errorf("at %v: got %v, want %v", at, c, want)
		}
	}
}

func TestTicks(t *testing.T) {
	for a, want := range map[Axis][]string{
		{Min: 1e-6, Max: 1e3, Log: true}: {"1e-6", "0.0001", "0.01", "1", "100"},
		{Min: 3, Max: 60, Log: true}:     {"5", "10", "20", "50"},
		{Min: -0.25, Max: 0.25}:          {"-0.2", "-0.1", "0", "0.1", "0.2"},
		{Max: 2, Whole: true}:            {"0", "1", "2"},
	} {
		var got []string
		for _, tick := range a.ticks() {
			if !tick.IsMinor() {
				got = append(got, tick.Label)
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("%+v: got %q, want %q", a, got, want)
		}
	}
}

func TestDegenerateDataCanBeDrawn(t *testing.T) {
	for _, values := range [][]float64{nil, {0}, {5}, {5, 5}, {-1, math.NaN(), math.Inf(1), 2}, {1e-300, 1e300}} {
		for _, log := range []bool{false, true} {
			a := Axis{Log: log}
			render(t, Lines{X: a, Y: a, Series: []Series{{X: values, Y: values}}})
			render(t, Scale{a.Fit(values), Diverging})
		}
	}
	render(t, Heat{Grid: []float64{3}, Cells: []Cell{{3, 3, 0}}, Marks: []Cell{{3, 3, 0}}})
	render(t, Circle{})
}
