// Package phase marks what a goroutine is doing with the pprof label "phase".
package phase

import (
	"context"
	"runtime/pprof"
)

// Phase is a part of an evaluation.
type Phase int

// The phases.
const (
	Project  Phase = iota // building views, their derivatives and the data
	Assemble              // the KKT matrix's pattern and its Schur complement
	Factor
	Solve   // the rest of the interior point method
	Adjoint // sensitivities, and the products around them
	Outside // back to the caller's labels
)

// Labels holds each phase's labels, so that switching allocates nothing. A nil *Labels does nothing.
type Labels [Outside + 1]context.Context

type key struct{}

// Attach returns a context that carries the phases' labels, on top of those that ctx has.
func Attach(ctx context.Context) (context.Context, *Labels) {
	if l := From(ctx); l != nil {
		return ctx, l
	}
	l := &Labels{Outside: ctx}
	for p, name := range [Outside]string{"project", "assemble", "factor", "solve", "adjoint"} {
		l[p] = pprof.WithLabels(ctx, pprof.Labels("phase", name))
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
		pprof.SetGoroutineLabels(l[p])
	}
}
