package main

// #include "glue.h"
import "C"

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"unsafe"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/study"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/output/outfile"
)

// job is what an oed_job stands for.
type job struct {
	task atomic.Pointer[task] // nil once it has started, which frees its input afterwards

	mutex   sync.Mutex
	notices strings.Builder
	result  any
}

func (j *job) notice(line string) {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	j.notices.WriteString(line + "\n")
}

func (j *job) state() (result any, notices string) {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	return j.result, j.notices.String()
}

//export go_job_create
func go_job_create(name, path, settings *C.in_char, arrays *C.in_array, count C.size_t, dst *C.oed_job) C.oed_status {
	return guard(func(a *arguments) error {
		j := new(job)
		if present(a, "job", dst) {
			*dst = 0
		}
		t, err := newTask(C.GoString(name))
		if err := cmp.Or(a.err, err); err != nil {
			return err
		}
		t.settings.Notice, t.settings.Arrays = j.notice, map[string]mat.Matrix{}
		if path != nil {
			t.input = study.Path(C.GoString(path))
		}
		n := a.count("array_count", count)
		for i := 0; i < n && present(a, "arrays", arrays); i++ {
			a.addArray(t, &unsafe.Slice(arrays, n)[i])
		}
		if !a.check(t.input != nil, `a job needs a path, or an array called "input"`) {
			return a.err
		}
		if err := t.setJSON(cmp.Or(C.GoString(settings), "{}")); err != nil {
			return err
		}
		if t.unlessVolume != nil && !t.settings.Volume && t.settings.Mount == "" {
			return t.unlessVolume
		}
		j.task.Store(t)
		register(dst, j)
		return nil
	})
}

const notAMatrix = "--%s must be a list or a matrix that is not empty, and has the shape %v"

func (a *arguments) addArray(t *task, c *C.oed_array) {
	name := C.GoString(c.name)
	if m := a.csr(name, c.matrix); m != nil {
		a.err = t.setArray(name, m)
		return
	}
	if !a.check(c.dimensions <= 32 && (c.shape != nil || c.dimensions == 0), "%s needs a shape, of at most 32 dimensions", name) {
		return
	}
	sides := unsafe.Slice(c.shape, c.dimensions)
	array := &study.Array{Values: a.array(name, c.values, append([]C.size_t{1}, sides...)...)}
	for _, side := range sides {
		array.Shape = append(array.Shape, a.count("a side of "+name, side))
	}
	switch o, _ := t.options.Find(name); {
	case o.Frames:
		t.frames[name] = array
	case name == "input":
		a.check(t.input == nil, "a job takes one input: a path, or an array")
		t.input = array
	case o.Matrix && len(sides) == 3 && len(array.Values) > 0:
		t.unlessVolume = fault.Invalid(notAMatrix, name, array.Shape)
		a.err = t.setArray(name, mat.NewDense(array.Shape[0]*array.Shape[1], array.Shape[2], array.Values))
	case a.check(len(sides) <= 2 && len(array.Values) > 0, notAMatrix, name, array.Shape):
		shape := append([]int{1, 1}, array.Shape...)
		a.err = t.setArray(name, mat.NewDense(shape[len(shape)-2], shape[len(shape)-1], array.Values))
	}
}

//export go_job_run
func go_job_run(h C.oed_job, callback *C.oed_search) C.oed_status {
	return use(h, func(ctx context.Context, _ *arguments, j *job) error {
		t := j.task.Swap(nil)
		if t == nil {
			return fault.Invalid("a job runs only once")
		}
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		result, err := t.run(ctx, progress(callback, cancel))
		j.mutex.Lock()
		defer j.mutex.Unlock()
		j.result = result
		return err
	})
}

//export go_job_text
func go_job_text(h C.oed_job, part *C.in_char, dst *C.char, capacity C.size_t, length *C.size_t) C.oed_status {
	return use(h, func(_ context.Context, a *arguments, j *job) error {
		whole, err := j.text(C.GoString(part))
		if capacity > 0 && present(a, "text", dst) {
			n := min(C.size_t(len(whole)), capacity-1)
			copy(unsafe.Slice((*byte)(unsafe.Pointer(dst)), n+1), whole[:n]+"\x00")
		}
		if length != nil {
			*length = C.size_t(len(whole))
		}
		return cmp.Or(a.err, err)
	})
}

func (j *job) text(part string) (string, error) {
	result, notices := j.state()
	switch printable, _ := result.(fmt.Stringer); {
	case part == "notices":
		return notices, nil
	case part != "json" && part != "text":
		return "", fault.Invalid("unknown part %q: choose json, text or notices", part)
	case part == "text" && printable != nil:
		return printable.String(), nil
	case part == "text" || result == nil:
		return "", nil
	}
	var b strings.Builder
	err := outfile.JSON(result)(&b)
	return b.String(), err
}

//export go_job_values
func go_job_values(h C.oed_job, dst *C.double, length C.size_t) C.oed_status {
	return use(h, func(_ context.Context, a *arguments, j *job) error {
		result, _ := j.state()
		switch r := result.(type) {
		case *study.Array:
			copy(a.buffer("values", dst, length, r.Shape[0], len(r.Values)/r.Shape[0]), r.Values)
		case *study.Reconstruction:
			copy(a.buffer("values", dst, length, r.Image.RawMatrix().Rows, r.Width), r.Image.RawMatrix().Data)
		case *study.Projection:
			copy(a.buffer("values", dst, length, r.Shape[0], len(r.Values)/r.Shape[0]), r.Values)
		case *study.Examination:
			copy(a.buffer("values", dst, length, 1, len(r.Difference)), r.Difference)
		default:
			return fault.Invalid("this job has no images as its result")
		}
		return a.err
	})
}

//export go_job_problem
func go_job_problem(h C.oed_job, warm C.int, dst *C.oed_problem) C.oed_status {
	return use(h, func(_ context.Context, a *arguments, j *job) error {
		result, _ := j.state()
		s, ok := result.(*study.Study)
		if present(a, "problem", dst) && a.check(ok, `only an "open" job that has run has a problem`) {
			register(dst, newProblem(s, s.Problem, engine.Outcome{Alpha: s.Settings.Alpha, TV: s.Settings.TV}, warm != 0))
		}
		return a.err
	})
}

//export go_job_save
func go_job_save(h C.oed_job, out *C.in_char) C.oed_status {
	return use(h, func(ctx context.Context, _ *arguments, j *job) error {
		result, _ := j.state()
		if r, ok := result.(interface {
			Save(context.Context, string) error
		}); ok {
			return r.Save(ctx, C.GoString(out))
		}
		return fault.Invalid("this job has no result to save")
	})
}
