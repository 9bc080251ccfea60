package material

import (
	"testing"

	"github.com/oedbench/oedbench/internal/fixture"
)

// The mass attenuations at 100 keV, in cm²/g, are Hubbell and Seltzer's.
func TestTheTableAgreesWithNIST(t *testing.T) {
	for name, want := range map[string]float64{"aluminium": 0.1704 * 2.70, "steel": 0.3717 * 7.85, "acrylic": 0.1641 * 1.19} {
		mu, _ := attenuations(name)
		fixture.Near(t, name, 10*mu(100)/want, 1, 0.01)
	}
}

func TestABeamHardens(t *testing.T) {
	_, names := attenuations("")
	for _, name := range names {
		soft, hard := fixture.Must(NewBeam(name, 80)), fixture.Must(NewBeam(name, 225))
		if !(soft.Attenuation(1) > soft.Attenuation(10) && soft.Attenuation(10) > hard.Attenuation(10) && hard.Attenuation(10) > 0) {
			t.Errorf("%s has %v, %v and %v", name, soft.Attenuation(1), soft.Attenuation(10), hard.Attenuation(10))
		}
	}
}
