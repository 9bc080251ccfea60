package study

import (
	"cmp"
	"strings"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/phantom"
)

var errNoSample = invalid("measured data come without training images, so there is no sample prior")

// loadPrior sets the prior's matrix and its mean.
func (s *Study) loadPrior() (err error) {
	switch name := s.Settings.Prior; {
	case s.Settings.PriorSamples != 0:
		err = s.streamPrior()
	case name == "": // the identity, or the L of a .mat problem
	case name == "identity":
		s.engine.Prior = engine.Prior{}
	case name == "gradient":
		s.engine.Prior = engine.GradientPrior(s.images.Height, s.images.Width)
	case name == "sample":
		s.engine.Prior = engine.SamplePrior()
	default:
		s.priorMatrix, err = s.sparseMatrix("prior", "L")
		s.engine.Prior = engine.MatrixPrior(s.priorMatrix)
		if err != nil && !strings.ContainsAny(name, `./\`) {
			return invalid("unknown prior %q: choose identity, gradient or sample, or a file that holds L", name)
		}
	}
	if err == nil {
		s.engine.Mean, err = s.perPixel("mean", "mu")
	}
	return err
}

// streamPrior draws further images of a built-in set, beyond those that are scored.
func (s *Study) streamPrior() error {
	set := &s.Settings
	if cmp.Or(set.Prior, "sample") != "sample" || !s.origin.BuiltIn || set.Window != "" {
		return invalid("--prior-samples needs --prior sample and a built-in set as IMAGES, without --window")
	}
	set.Prior = "sample"
	s.engine.Prior = engine.StreamedPrior(set.PriorSamples, func(dst []float64, i int) error {
		return phantom.Set(s.origin.Name).Draw(dst, s.images.Width, s.origin.Seed, s.Source.Count+i)
	})
	return nil
}
