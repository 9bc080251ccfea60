// Package phase marks what a goroutine is doing with the pprof label "phase", and counts the solvers' work.
package phase

import (
	"context"
	"runtime/pprof"
	"sync"
)

// Phase is a part of an evaluation.
type Phase int

// The phases.
const (
	Project  Phase = iota // building views, their derivatives and the data
	Assemble              // the KKT matrix's pattern and its Schur complement, or the batches' preconditioner
	Factor
	Solve   // the rest of a solve
	Adjoint // sensitivities, and the products around them
	Outside // back to the caller's labels
)

// Labels holds each phase's labels, so that switching allocates nothing. A nil *Labels does nothing.
type Labels struct {
	contexts [Outside + 1]context.Context

	mutex sync.Mutex
	tally Tally
}

// Tally adds up what the solvers have done under some labels.
type Tally struct {
	Iterations   int     // of all the images: Newton steps, or those of the batched solver with its adjoints
	Flops, Bytes float64 // of the products in float32. The bytes are the batched solver's weights, or all that the primal solver moves
}

// Count adds to the tally.
func (l *Labels) Count(t Tally) {
	if l != nil {
		l.mutex.Lock()
		defer l.mutex.Unlock()
		l.tally = Tally{l.tally.Iterations + t.Iterations, l.tally.Flops + t.Flops, l.tally.Bytes + t.Bytes}
	}
}

// Tally returns the tally so far.
func (l *Labels) Tally() Tally {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return l.tally
}

type key struct{}

// Attach returns a context that carries the phases' labels, on top of those that ctx has.
func Attach(ctx context.Context) (context.Context, *Labels) {
	if l := From(ctx); l != nil {
		return ctx, l
	}
	l := new(Labels)
	l.contexts[Outside] = ctx
	for p, name := range [Outside]string{"project", "assemble", "factor", "solve", "adjoint"} {
		l.contexts[p] = pprof.WithLabels(ctx, pprof.Labels("phase", name))
	}
	return context.WithValue(ctx, key{}, l), l
}

// From returns the labels that ctx carries, or nil.
func From(ctx context.Context) *Labels {
	l, _ := ctx.Value(key{}).(*Labels)
	return l
}

// Enter labels the calling goroutine, and those that it starts.
func (l *Labels) Enter(p Phase) {
	if l != nil {
		pprof.SetGoroutineLabels(l.contexts[p])
	}
}
