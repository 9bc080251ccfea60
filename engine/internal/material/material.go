// Package material gives the attenuation of common materials in the beam of an X-ray tube.
package material

import (
	_ "embed"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize/english"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/interp"

	"github.com/oedbench/oedbench/internal/fault"
)

//go:embed table.csv
var table string

// The voltages that the table covers, in kV.
const LeastKV, MostKV = 30, 600

// attenuations returns those of a material in 1/mm, as a function of the energy in keV. It also returns the names of all.
func attenuations(name string) (mu func(kev float64) float64, names []string) {
	var energies []float64
	for _, line := range strings.Split(strings.TrimSpace(table), "\n")[1:] {
		words := strings.Split(strings.TrimSpace(line), ",")
		logs := make([]float64, len(words)-1)
		for i, word := range words[1:] {
			v, _ := strconv.ParseFloat(word, 64)
			logs[i] = math.Log(v)
		}
		if energies == nil {
			energies = logs
			continue
		}
		if names = append(names, words[0]); words[0] == name {
			var curve interp.PiecewiseLinear
			_ = curve.Fit(energies, logs) // which panics for a bad table
			mu = func(kev float64) float64 { return math.Exp(curve.Predict(math.Log(kev))) }
		}
	}
	return mu, names
}

// Beam is a filtered tube's spectrum, as a detector sees it, with a material's attenuation at each of its energies.
type Beam struct{ shares, attenuations []float64 }

var otherNames = map[string]string{"aluminum": "aluminium", "pmma": "acrylic", "iron": "steel", "pe": "polyethylene", "polyamide": "nylon"}

// NewBeam returns that of a tube's voltage. The spectrum is Kramers's, and the detector adds up energy.
// The filter is 1 mm of aluminium, and 0.5 mm of copper for each 100 kV above 80, as operators harden the beam for thick parts.
func NewBeam(name string, kv float64) (b Beam, _ error) {
	name = strings.ToLower(name)
	if usual, ok := otherNames[name]; ok {
		name = usual
	}
	mu, names := attenuations(name)
	switch {
	case !slices.Contains(names, name):
		return b, fault.Invalid("--material must be %s, got %q; for any other give --attenuation", english.WordSeries(names, "or"), name)
	case !(kv >= LeastKV && kv <= MostKV):
		return b, fault.Invalid("--material needs --kv, the tube's voltage, from %d to %d; got %v", LeastKV, MostKV, kv)
	}
	aluminium, _ := attenuations("aluminium")
	copper, _ := attenuations("copper")
	const steps, least = 60, 10 // keV
	for k := range steps {
		kev := least + (float64(k)+0.5)*(kv-least)/steps
		b.shares = append(b.shares, (kv-kev)*math.Exp(-aluminium(kev)-0.005*max(kv-80, 0)*copper(kev)))
		b.attenuations = append(b.attenuations, mu(kev))
	}
	floats.Scale(1/floats.Sum(b.shares), b.shares)
	return b, nil
}

// Passed returns the share of the beam that passes that many mm.
func (b Beam) Passed(length float64) (share float64) {
	for k, own := range b.shares {
		share += own * math.Exp(-b.attenuations[k]*length)
	}
	return share
}

// Attenuation returns the one that passes as much through that many mm.
func (b Beam) Attenuation(length float64) float64 {
	return -math.Log(max(b.Passed(length), 1e-300)) / length
}
