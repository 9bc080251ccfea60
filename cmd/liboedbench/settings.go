package main

// #include "glue.h"
import "C"

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/sparsekkt"
)

func defaultSettings() *C.oed_settings {
	s := engine.DefaultSettings()
	return &C.oed_settings{size: C.sizeof_oed_settings, alpha: C.double(s.Alpha), sigma: C.double(s.Sigma), noise: C.double(s.Noise), seed: C.uint64_t(s.Seed)}
}

//export go_settings_init
func go_settings_init(settings *C.oed_settings, size C.size_t) C.oed_status {
	return guard(func() error {
		var a arguments
		if present(&a, "settings", settings) && sized(&a, "oed_settings_init", &C.oed_settings{size: size}) {
			*settings = *defaultSettings()
		}
		return a.err
	})
}

func (a *arguments) settings(c *C.oed_settings, height, width int) engine.Settings {
	pixels := C.size_t(height * width)
	s := engine.Settings{
		Criterion: engine.Criterion(text(c.criterion, "")), NoiseModel: engine.NoiseModel(text(c.noise_model, "")), Solver: sparsekkt.Method(text(c.solver, "")),
		Alpha: float64(c.alpha), Barrier: float64(c.barrier), Sigma: float64(c.sigma), Noise: float64(c.noise), Seed: uint64(c.seed),
		Workers: a.count("workers", c.workers), Memory: int64(min(c.memory, math.MaxInt64)),
		Mask: a.optional("mask", c.mask, pixels), Mean: a.optional("mean", c.mean, pixels),
		Lower: a.optional("lower", c.lower, pixels), Upper: a.optional("upper", c.upper, pixels),
		Taken:      a.array("taken", c.taken, c.taken_count),
		Equalities: a.linear("equalities", c.equalities), Inequalities: a.linear("inequalities", c.inequalities),
	}

	if s.Mask != nil {
		if greatest := floats.Max(s.Mask); greatest > 0 && !math.IsInf(greatest, 1) {
			floats.Scale(1/greatest, s.Mask)
		}
	}

	usual := engine.DefaultSettings().Constraint
	if s.Criterion == engine.Bayes || s.Equalities.Matrix != nil || s.Inequalities.Matrix != nil || s.Lower != nil || s.Upper != nil {
		usual = engine.None
	}
	var err error
	s.Constraint, err = engine.ParseConstraint(text(c.constraint, usual.String()))
	a.check(err == nil, "%w", err)

	switch name := text(c.prior, ""); {
	case c.prior_matrix != nil:
		a.check(name == "", "give either prior or prior_matrix, not both")
		s.Prior = engine.MatrixPrior(a.csr("prior_matrix", c.prior_matrix))
	case name == "gradient":
		s.Prior = engine.GradientPrior(height, width)
	case name == "sample":
		s.Prior = engine.SamplePrior()
	default:
		a.check(name == "" || name == "identity", "unknown prior %q: choose identity, gradient or sample, or give a matrix", name)
	}
	return s
}

func (a *arguments) linear(name string, c C.oed_linear) (l engine.Linear) {
	l.Matrix = a.csr(name, c.matrix)
	if c.right == nil || !a.check(c.matrix != nil && c.matrix.rows > 0 && c.right_count > 0, "the right sides of the %s need a matrix with rows, and a right_count", name) {
		return l
	}
	if right := a.array(name, c.right, c.right_count, c.matrix.rows); right != nil {
		l.Right = mat.NewDense(int(c.right_count), int(c.matrix.rows), right)
	}
	return l
}

func (a *arguments) scanner(c *C.oed_geometry, height, width int) *tomo.Scanner {
	g := tomo.Geometry{Height: height, Width: width}
	if sized(a, "geometry", c) {
		g.Rays, g.PixelSize, g.Pitch, g.Offset = a.count("rays", c.rays), float64(c.pixel_size), float64(c.pitch), float64(c.offset)
		g.SourceToAxis, g.SourceToDetector = float64(c.source_axis), float64(c.source_detector)
	}
	scanner, err := tomo.New(g)
	a.check(err == nil, "%w", err)
	return scanner
}
