package numlist

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/oedbench/oedbench/internal/format/textfile"
)

func parseSaved(t *testing.T, content, column string) ([]float64, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "angles.txt")
	if err := os.WriteFile(path, []byte(content), 0o666); err != nil {
		t.Fatal(err)
	}
	return ParseColumn("@"+path, column)
}

func TestSpecs(t *testing.T) {
	for spec, want := range map[string][]float64{
		"180":                  {180},
		"0,90":                 {0, 90},
		"-10,370,1e-3,":        {-10, 370, 0.001},
		"[0, 45, 90]":          {0, 45, 90},
		"0;22.5":               {0, 22.5},
		"−5° 10 °":             {-5, 10},
		"22,5;45,0":            {22.5, 45},
		"22,5°":                {22.5},
		"0,45,90°":             {0, 45, 90},
		"0°,90°":               {0, 90},
		"0\n90\n":              {0, 90},
		"0:180:45":             {0, 45, 90, 135},
		"0:180:180":            {0},
		"90:0:-30":             {90, 60, 30},
		"0:1:0.1":              {0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9},
		"-0.3:0.2:0.1":         {-0.3, -0.2, -0.1, 0, 0.1},
		"0:1:0.33333333":       {0, 0.33333333, 0.66666666},
		"-1e308:1.1e308:1e308": {-1e308, 0, 1e308},
	} {
		if got, err := Parse(spec); err != nil || !slices.Equal(got, want) {
			t.Errorf("%q: got %v, %v; want %v", spec, got, err, want)
		}
	}
}

func TestRefusedSpecs(t *testing.T) {
	for spec, want := range map[string]string{
		"": "no numbers", ",": "no numbers", "@": "file name", "@missing.txt": "missing.txt",
		"0,,90": "gap", "0,NaN": "not finite", "1e999": "not finite", "0x1p4": "not a number", "1_0": "not a number",
		"45°30": "not a number", "[0,1;45,1]": "table", "22,5 45": "22.5", "0, 45,90": "45.90", "0 1; 45 1": "table",
		"0:180": "start:stop:step", "0:1:0": "zero", "5:5:1": "empty", "180:0:1": "reversed", "0:180:-1": "reversed",
		"0:inf:1": "not finite", "0:1000001:1": "million", "0:1e308:1e-308": "million",
		"0:1:180": "0:180:1", "-60:2:60": "-60:60:2", "0:180:22,5": "22.5",
	} {
		if got, err := Parse(spec); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, %v; want %q", spec, got, err, want)
		}
	}
}

func TestRangesEqualTheirDecimals(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		start, step := rapid.IntRange(-99999, 99999).Draw(t, "start"), rapid.IntRange(1, 9999).Draw(t, "step")
		want := make([]float64, rapid.IntRange(3, 200).Draw(t, "count"))
		for i := range want {
			want[i], _ = strconv.ParseFloat(fmt.Sprintf("%de-3", start+i*step), 64)
		}
		got, err := Parse(fmt.Sprintf("%de-3:%de-3:%de-3", start, start+len(want)*step, step))
		if err != nil || !slices.Equal(got, want) {
			t.Fatalf("got %v, %v; want %v", got, err, want)
		}
	})
}

// Each of these holds 0, 22.5 and 90.
var goodFiles = []string{
	"Projections\tFrames per projection\tExposure(ms)\r\n3\t1\t500\r\nProjection\tAngle(deg)\tTime(s)\r\n1\t0.000\t0.5\r\n2\t22.500\t1.0\r\n3\t90.000\t1.5\r\n\r\n",
	"kV;uA\n80;120\nViews;Frames;Exposure\n3;1;0,5\nIndex;Angle\n1;0\n2;22,5\n3;90",
	"Proj\tAngle(deg)\r\n1:\t000.000\r\n2:\t022.500\r\n3:\t090.000\r\n", "Proj\tAngle(deg)\n  1: 0.0\n  2: 22.5\n  3: 90.0\n", "    0.00\n   22.50\n   90.00\n",
	"angle,weight\ndeg,-\n0,1\n22.5,1\n90,1", "Scan 3\n\"\"\nangle\n0\n22.5\n90",
	"0\n22,5\n90\n", "0;22,5;90", "0,0\t22,5\t90,0", "0 22,5 90", "0°,22,5°,90°", "0,\"22,5\",90", "0 deg\n22,5 deg\n90 deg",
	"Winkel\n0,0\n22,5\n90,0", "Angle, degrees\n0,0\n22,5\n90,0", "0,0\n22,5\n90,0", "0,00\n22,50\n90,00", "0,0E+00\n2,25E+01\n9,0E+01",
	"Scan 3, 12 views\n0\n22.5\n90", "3 views\n\nScan 2\nangle\n0\n22,5\n90", "Angles for scan\n0 22.5 90", "Angles, scan 3\n0,22.5,90",
	"angle,weight\n0,1\n22.5,2\n90,1\n", ",weight,Theta (°)\n0,1,0\n1,1,22.5\n2,1,90", "Angles, scan 3\nNr;Winkel\n1;0\n2;22,5\n3;90",
	"\tθ\n0\t0\n1\t22,5\n2\t90", "# angle weight\n0 1\n22.5 1\n90 1", "file,angle_rad,angle_deg\na.tif,0,0\n\"b,c.tif\",0.4,\"22,5\"\nd.tif,1.6,90",
	"0\n22.5\n90", "0,22.5,90\n", "0; 22.5; 90;\n", "0\t22.5  90", "0\r22.5\r90\r",
	"\ufeffAngle (°)\r\n\r\n0°\r\n22.5 °\r\n90°\r\n", "Winkel \xb0\n0\xb0\n22.5\xb0\n90\xb0\n",
	"# scan 12\nangle,,\n0,,\n,,\n22.5,, # second\n90,,\n", "\"angle\"\n\"0\"\n\"22.5\"\n\"90\"\n",
	"0, 22.5,\n90\n", "[0,22.5,90]\n", "[\n 0,\n 22.5,\n 90\n]\n", "0.0e+00\n2.25e+01\n9.0E1\n", "Projection angles, in degrees\n0 22.5 90\n",
	"\xff\xfe0\x00\n\x002\x002\x00.\x005\x00\n\x009\x000\x00", "\xfe\xff\x000\x00\n\x002\x002\x00.\x005\x00\n\x009\x000",
	"0\x00\n\x002\x002\x00.\x005\x00\n\x009\x000\x00",
}

var badFiles = map[string]string{
	"kV;uA\n80;120\nView;Turn\n1;0\n": "name its columns",
	"Scan 3\n0\nangle,weight\n45,1\n": "line 3", "x;y\n0;1\n45;1\nangle;weight\n90;1\n": "line 4", "kV;uA\n80;120\nn;angle (rad)\n1;0.5\n": "radians",
	"angle\nroughly 0\n45\n": "line 2", "weight\n1\n2\n": "none named angle", "angle,weight\nNaN,1\n45,1\n": "not finite",
	"Projection angles\n0,1\n45,1\n": "header", "0,90°\n": "0.90",
	"0,1\n45,1\n": "header", "0,0\n1,5\n": "header", "My scan\n0,1\n45,2\n": "header", "Angles, scan 3\n12,3\n47,8\n": "header",
	"Angles and weights\n0,1\n45,2\n": "header", "angle,weight\n0\n45,1\n": "header", "0.5\n22,5\n": "decimal point", "0,5;1\n22,5;1\n": "several columns",
	"angle,weight\n0,1\n22,5,1\n": "line 3", "angle,weight\n0,1\n,1\n": "line 3", "x;y\n45;1\n": "each column", "angle,theta\n0.5,1\n": "each column",
	"angle (rad)\n0\n1.57\n": "radians", "n,theta_rad\n1,0.5\n": "radians", "0\n0.0\n22.5\n": "pandas",
	"angles = 0, 45,\n90\n": "line 1", "Angles: 0\n45\n": "line 1", "0 first\n45\n": "put # before", "l0\n45\n": "line 1",
	"":                       "no numbers",
	"angle\n# none\n":        "no numbers",
	"22,5\n":                 "22.5",
	"22,5,\n45\n":            "22.5",
	"22,5, 45,0\n":           "22.5",
	",5\n":                   "gap",
	"1\u00a0022.5\n":         "not a number",
	"0 1\n45 1\n":            `line 1: "0 1" has several columns`,
	"0.5,1,\n45.5,1,\n":      "several columns",
	"NaN\n45\n":              `line 1: "NaN"`,
	"-inf\n45\n":             "not finite",
	"NA\n45\n":               "not a number",
	"0\n#N/A\n45\n":          "line 2: \"#N/A\"",
	"1O\n45\n":               `line 1: "1O"`,
	"0\nninety\n":            "line 2: \"ninety\"",
	"\x93NUMPY\x01\x00v\x00": "not plain text",
}

func TestFiles(t *testing.T) {
	for _, content := range goodFiles {
		if got, err := parseSaved(t, content, "angle"); err != nil || !slices.Equal(got, []float64{0, 22.5, 90}) {
			t.Errorf("%q: got %v, %v", content, got, err)
		}
	}
	for content, want := range badFiles {
		got, err := parseSaved(t, content, "angle")
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "angles.txt") {
			t.Errorf("%q: got %v, %v; want %q", content, got, err, want)
		}
	}
}

func TestWeights(t *testing.T) {
	if got, err := parseSaved(t, "angle,weight\n0,2\n45,0.5\n", "weight"); err != nil || !slices.Equal(got, []float64{2, 0.5}) {
		t.Errorf("got %v, %v", got, err)
	}
	if got, err := parseSaved(t, "500\n1,500\n", "weight"); err == nil || !strings.Contains(err.Error(), "thousands") {
		t.Errorf("got %v, %v", got, err)
	}
}

func FuzzParse(f *testing.F) {
	for _, s := range append([]string{"0:1:0.1", "0,45,90"}, goodFiles...) {
		f.Add(s)
	}
	for s := range badFiles {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		check := func(values []float64, err error) {
			if err != nil {
				if strings.ContainsAny(err.Error(), "\r\n") {
					t.Fatalf("error of several lines: %q", err)
				}
				return
			}
			if len(values) == 0 || len(values) > maxValues || slices.ContainsFunc(values, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }) {
				t.Fatalf("got %v", values)
			}
		}
		if !strings.HasPrefix(s, "@") {
			check(Parse(s))
		}
		if text, err := textfile.Decode([]byte(s)); err == nil {
			check(parseText(text, ""))
			check(parseText(text, "angle"))
		}
	})
}
