package bench

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/phantom"
	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/input/stack"
	"github.com/oedbench/oedbench/internal/linalg/csr"
	"github.com/oedbench/oedbench/internal/system/memory"
)

// Every problem has box constraints, no noise, and this α. One without total variation has this τ.
const (
	alpha   = 0.1
	barrier = 1e-6
)

// workload describes a problem. A suite changes copies of it.
type workload struct {
	Options
	subject    subject
	distinct   int     // the number of different images; the rest are repeats
	copies     int     // Count as it was given
	firstAngle float64 // the first of the equispaced angles
	driver     *rankDriver
}

// A subject is what a workload scans: images, or volumes.
type subject interface {
	// fits refuses a problem that is too large, without making its images.
	fits(w workload) error
	build(w workload) (problem, error)
	// updates returns the voxel updates in an iteration.
	updates(w workload) float64
}

func (w workload) fits() error             { return w.subject.fits(w) }
func (w workload) build() (problem, error) { return w.subject.build(w) }

func newWorkload(o Options, quick bool) workload {
	copies := o.Count
	if o.Count == 0 {
		o.Count = 20
		if quick {
			o.Count = 8
		}
		if o.Images != nil {
			o.Count = min(o.Count, o.Images.RawMatrix().Rows)
		}
	}
	// Starting at 7° keeps the views off the kinks at multiples of 90°.
	return workload{Options: o, subject: imageSubject{}, distinct: o.Count, copies: copies, firstAngle: 7}
}

// byViews returns the workload with each multiple of its views, or in the quick suite with the first.
func (w workload) byViews(quick bool, factors ...int) (all []workload) {
	if quick {
		factors = factors[:1]
	}
	for _, f := range factors {
		v := w
		v.Views *= f
		all = append(all, v)
	}
	return all
}

func (w workload) String() string {
	return fmt.Sprintf("size=%d/views=%d/images=%d", w.Size, w.Views, w.Count)
}

func (w workload) design() engine.Design {
	d := engine.Equispaced(w.Views, w.firstAngle, w.firstAngle+180)
	for j := 0; j < w.Views && w.MaxTilt != 0; j++ {
		d.Tilts = append(d.Tilts, w.MaxTilt*float64(1-j%2*2))
	}
	return d
}

func (w workload) settings() engine.Settings {
	s := engine.DefaultSettings()
	s.Constraint, s.Alpha, s.Barrier, s.Noise = engine.Box, alpha, barrier, 0
	if s.TV = w.TV; w.TV != 0 {
		s.Barrier = 0 // the default, with which the first-order solver goes first
	}
	s.Seed, s.Workers, s.Memory, s.Solver, s.Kernels = w.Seed, cmp.Or(w.Workers, 1), w.Memory, w.Solver, w.Kernels
	return s
}

// given returns the user's images.
func (w workload) given() *stack.Stack {
	_, pixels := w.Images.Dims()
	return &stack.Stack{Height: pixels / w.Width, Width: w.Width, Images: w.Images.Slice(0, w.distinct, 0, pixels).(*mat.Dense)}
}

func (w workload) dims() (height, width int) {
	if w.Images == nil {
		return w.Size, w.Size
	}
	return w.given().ResampledSize(w.Size)
}

// imageSubject is a built-in set or the user's images, in a parallel beam.
type imageSubject struct{}

func (imageSubject) updates(workload) float64 { return 0 }

func (imageSubject) fits(w workload) error {
	height, width := w.dims()
	if need := memory.ForImages(w.Count, height, width); need > float64(w.Memory) {
		return invalid("not enough memory: the images need %s, and the budget is %s; with that many, no size above %d can fit",
			memory.Format(need), memory.Format(float64(w.Memory)), int(float64(w.Size)*math.Sqrt(float64(w.Memory)/need)))
	}
	scanner, err := tomo.NewParallel(height, width, 0)
	if err != nil {
		return invalid("%w", err)
	}
	counts := []int{w.Count}
	if w.Count*height*width > 1<<26 {
		counts = []int{1, w.Count} // the engine reads every pixel, so try one image first, which fails faster
	}
	for _, count := range counts {
		p, err := engine.New(scanner, mat.NewDense(count, height*width, nil), w.settings())
		if err == nil {
			err = p.CheckMemory(w.Views)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// problem is a workload that has been built.
type problem struct {
	*engine.Problem
	workload
	scanner *tomo.Scanner
	truth   *mat.Dense
}

func (imageSubject) build(w workload) (p problem, err error) {
	p.workload = w
	if w.Images != nil {
		p.truth = w.given().Resample(w.Size).Images
	} else if p.truth, err = phantom.Set(w.Source).Images(w.Size, w.distinct, w.Seed); err != nil {
		return p, err
	}
	height, width := w.dims()
	if w.Count != w.distinct {
		distinct := p.truth
		p.truth = mat.NewDense(w.Count, height*width, nil)
		for i := range w.Count {
			p.truth.SetRow(i, distinct.RawRowView(i%w.distinct))
		}
	}
	if p.scanner, err = tomo.NewParallel(height, width, 0); err == nil {
		p.Problem, err = engine.New(p.scanner, p.truth, w.settings())
	}
	return p, err
}

// A builder prepares an operation on a problem, and notes in the case what it knows of it.
type builder func(context.Context, problem, *Case) (operation, error)

// job returns a case that times an operation on the workload's problem.
func (w workload) job(name, check string, op builder) job {
	return job{
		Case: Case{Name: name, Backend: backend(w.Kernels).Name, Check: check}, fits: w.fits,
		build: func(ctx context.Context, c *Case) (operation, error) {
			p, err := w.build()
			if err != nil {
				return operation{}, err
			}
			return op(ctx, p, c)
		},
	}
}

// viewMatrices returns the views of the problem's design.
func (p problem) viewMatrices() (views []*csr.Matrix, _ error) {
	for _, angle := range p.design().Angles {
		a, err := p.scanner.View(angle)
		if err != nil {
			return nil, err
		}
		view, err := csr.From(a)
		if err != nil {
			return nil, err
		}
		views = append(views, view)
	}
	return views, nil
}

// matrix returns M for the problem's design, without the rays that miss the image.
func (p problem) matrix() (*csr.Matrix, error) {
	views, err := p.viewMatrices()
	if err != nil {
		return nil, err
	}
	rays, pixels := p.scanner.Dims()
	m := csr.New(pixels, rays*p.Views, 0)
	for _, view := range views {
		for i := range rays {
			if columns, _ := view.Row(i); len(columns) > 0 {
				m.AppendRow(view, i, 1)
			}
		}
	}
	return m, nil
}

// flat lists a vector's angles and weights.
func flat(v engine.Vector) []float64 { return slices.Concat(v.Angles, v.Weights) }
