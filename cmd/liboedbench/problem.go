package main

// #include "glue.h"
import "C"

import (
	"context"
	"math"
	"slices"
	"sync"
	"unsafe"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/phantom"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/input/stack"
)

// problem is what an oed_problem stands for.
type problem struct {
	recipe
	cold  *engine.Problem
	count int

	mutex sync.Mutex
	warm  *engine.Problem // nil unless it was asked for
}

// recipe is what the parts of a split problem share.
type recipe struct {
	model         engine.Model
	settings      engine.Settings
	height, width int
	window        [2]float64
	isWarm        bool
	samplePrior   bool
}

func (r recipe) pixels() int { return r.height * r.width }

func (r recipe) problem(cold *engine.Problem) *problem {
	p := &problem{recipe: r, cold: cold, count: len(cold.Indices())}
	if r.isWarm {
		p.warm = cold.Warm()
	}
	return p
}

// evaluator returns the problem to evaluate, and what to call afterwards.
func (p *problem) evaluator() (*engine.Problem, func()) {
	if p.warm == nil {
		return p.cold, func() {}
	}
	p.mutex.Lock()
	return p.warm, p.mutex.Unlock
}

//export go_create
func go_create(images *C.in_double, count, height, width C.size_t, geometry *C.in_geometry, settings *C.in_settings, dst *C.oed_problem) C.oed_status {
	return create(images, count, height, width, settings, dst, func(a *arguments) engine.Model {
		return a.scanner(geometry, int(height), int(width))
	})
}

//export go_create_operator
func go_create_operator(images *C.in_double, count, height, width C.size_t, matrix *C.in_csr, rowsPerView C.size_t, angles *C.in_double,
	settings *C.in_settings, dst *C.oed_problem) C.oed_status {
	return create(images, count, height, width, settings, dst, func(a *arguments) engine.Model {
		if !present(a, "matrix", matrix) {
			return nil
		}
		operator, err := engine.NewOperator(a.csr("the operator", matrix), a.count("rows_per_view", rowsPerView), a.optional("angles", angles, matrix.rows/max(1, rowsPerView)))
		a.check(err == nil, "%w", err)
		return operator
	})
}

func create(pixels *C.double, count, height, width C.size_t, settings *C.oed_settings, dst *C.oed_problem, model func(*arguments) engine.Model) C.oed_status {
	return guard(func() (err error) {
		var a arguments
		if present(&a, "problem", dst) {
			*dst = 0
		}
		if !sized(&a, "settings", settings) {
			settings = defaultSettings()
		}
		images := a.images(pixels, count, height, width)
		if a.err != nil {
			return a.err
		}
		r := recipe{height: images.Height, width: images.Width, isWarm: settings.warm != 0, samplePrior: text(settings.prior, "") == "sample"}
		if r.model, r.settings = model(&a), a.settings(settings, r.height, r.width); a.err != nil {
			return a.err
		}
		if r.window, err = applyWindow(images, settings); err != nil {
			return err
		}
		p, err := engine.New(r.model, images.Images, r.settings)
		if err == nil {
			register(dst, r.problem(p))
		}
		return err
	})
}

func (a *arguments) images(p *C.double, count, height, width C.size_t) *stack.Stack {
	a.check(min(count, height, width) > 0, "there are %d images of %d×%d pixels, and a problem needs at least one pixel", count, height, width)
	values := a.array("images", p, count, height, width)
	if k := slices.IndexFunc(values, func(v float64) bool { return math.IsNaN(v - v) }); k >= 0 {
		a.check(false, "image %d has %v in row %d, column %d", k/int(height*width), values[k], k/int(width)%int(height), k%int(width))
	}
	if a.err != nil {
		return nil
	}
	return &stack.Stack{Height: int(height), Width: int(width), Images: mat.NewDense(int(count), int(height*width), values)}
}

// applyWindow returns the values that it has mapped to 0 and 1.
func applyWindow(images *stack.Stack, settings *C.oed_settings) (w [2]float64, err error) {
	switch w = [2]float64{float64(settings.window[0]), float64(settings.window[1])}; {
	case settings.keep_values != 0 && w == [2]float64{}:
		return [2]float64{0, 1}, nil
	case settings.keep_values != 0:
		return w, fault.Invalid("give either a window or keep_values, not both")
	case w == [2]float64{}:
		if w, err = images.OwnWindow(); err != nil {
			return w, fault.Invalid("%w; give a window", err)
		}
	case !(w[0] < w[1]) || math.IsInf(w[0], 0) || math.IsInf(w[1], 0):
		return w, fault.Invalid("the window must be two finite numbers, the lower first, got %v", w)
	}
	images.Window(w[0], w[1])
	return w, nil
}

//export go_split
func go_split(h C.oed_problem, share C.double, training, heldOut *C.oed_problem) C.oed_status {
	return use(h, func(_ context.Context, p *problem) error {
		var a arguments
		if !present(&a, "training", training) || !present(&a, "held_out", heldOut) {
			return a.err
		}
		first, second, err := p.cold.Split(float64(share))
		if *training, *heldOut = 0, 0; err == nil {
			register(training, p.problem(first))
			register(heldOut, p.problem(second))
		}
		return err
	})
}

//export go_with_alpha
func go_with_alpha(h C.oed_problem, alpha C.double, dst *C.oed_problem) C.oed_status {
	return use(h, func(_ context.Context, p *problem) error {
		var a arguments
		if !present(&a, "other", dst) {
			return a.err
		}
		other, err := p.cold.WithAlpha(float64(alpha))
		if *dst = 0; err == nil {
			r := p.recipe
			r.settings.Alpha = float64(alpha)
			register(dst, r.problem(other))
		}
		return err
	})
}

//export go_describe
func go_describe(h C.oed_problem, info *C.oed_info) C.oed_status {
	return use(h, func(_ context.Context, p *problem) error {
		var a arguments
		if !present(&a, "info", info) || !sized(&a, "info", info) {
			return a.err
		}
		rays, _ := p.model.Dims()
		info.count, info.height, info.width, info.rays = C.size_t(p.count), C.size_t(p.height), C.size_t(p.width), C.size_t(rays)
		info.candidates = C.size_t(len(p.candidates(true)))
		put(&info.window[0], p.window[:]...)
		return nil
	})
}

//export go_indices
func go_indices(h C.oed_problem, indices *C.size_t, length C.size_t) C.oed_status {
	return use(h, func(_ context.Context, p *problem) error {
		var a arguments
		if present(&a, "indices", indices) && a.check(length == C.size_t(p.count), "indices has the length %d, and needs %d", length, p.count) {
			for i, index := range p.cold.Indices() {
				unsafe.Slice(indices, p.count)[i] = C.size_t(index)
			}
		}
		return a.err
	})
}

//export go_generate
func go_generate(name *C.in_char, count, side C.size_t, seed C.uint64_t, images *C.double, length C.size_t) C.oed_status {
	return guard(func() error {
		var a arguments
		a.length("images", count, side, side)
		dst := a.buffer("images", images, length, int(count), int(side*side))
		if a.err != nil {
			return a.err
		}
		drawn, err := phantom.Set(text(name, "")).Images(int(side), int(count), uint64(seed))
		if a.check(err == nil, "%w", err) {
			copy(dst, drawn.RawMatrix().Data)
		}
		return a.err
	})
}
