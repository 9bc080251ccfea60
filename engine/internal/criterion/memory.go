package criterion

import (
	"cmp"
	"fmt"
	"math"
	"sort"
	"strings"

	"github.com/dustin/go-humanize/english"

	"github.com/oedbench/oedbench/engine/internal/project"
	"github.com/oedbench/oedbench/engine/internal/recon"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/system/memory"
)

// Memory is checked twice: roughly before the views are built, and exactly
// before the factors are allocated, once the solver has seen their pattern.
// Each solver and each operator states its own. This file adds them up.

// footprinter is a criterion that knows its memory.
type footprinter interface {
	// footprint returns the least that a solver needs, beside that many kept sets of reconstructions.
	footprint(s project.Size, kept int) recon.Footprint
}

// sizeOf returns the size for a design of k views, with the images scaled to a share of their pixels.
func (x *Experiment) sizeOf(k int, share float64) project.Size {
	return x.Model.SizeOf(k+len(x.Taken), share, x.Simulation)
}

// held returns all the memory but that of the workers, with that many kept sets of reconstructions.
func (x *Experiment) held(f recon.Footprint, s project.Size, kept int) float64 {
	return x.Overhead + s.Share*(x.Prior.Bytes+x.Stored) + float64(kept*x.largestShare())*f.Solution + f.Shared
}

// need returns the least memory for a design of k views, with the images scaled to a share of their pixels.
func (x *Experiment) need(c footprinter, k, kept int, share float64) float64 {
	s := x.sizeOf(k, share)
	f := c.footprint(s, kept)
	return x.held(f, s, kept) + f.Worker
}

// Spare returns the bytes that the program and the images leave.
func (x *Experiment) Spare() float64 {
	return max(0, float64(x.Memory)-x.Overhead-x.Prior.Bytes-x.Stored)
}

// FurtherBytes returns the memory of that many further images: their values, and those on a finer grid.
func (x *Experiment) FurtherBytes(count int) float64 {
	return 8 * float64(count) * float64(x.Model.Pixels) * (1 + math.Exp2(float64(x.Model.Axes)))
}

// smallerImages says, by the model's axes, which images would fit.
var smallerImages = [...]string{2: "images of about %d×%[1]d", 3: "volumes whose longest side is about %d"}

// CheckMemory refuses a design of k views that would not fit with even one solver, and says what would.
func (x *Experiment) CheckMemory(k, kept int) error { return x.checkMemory(x.Criterion(), k, kept) }

func (x *Experiment) checkMemory(c footprinter, k, kept int) error {
	need := func(k int, share float64) float64 { return x.need(c, k, kept, share) }
	err := x.checkBytes(k, need(k, 1))
	if err == nil {
		return nil
	}
	var fits []string
	budget, own, axes := float64(x.Memory), x.Model.Side, float64(x.Model.Axes)
	if views := sort.Search(k, func(i int) bool { return need(i+1, 1) > budget }); views > 0 {
		fits = append(fits, fmt.Sprintf("up to %s", english.Plural(views, "view", "")))
	}
	if side := sort.Search(int(own), func(i int) bool { return need(k, math.Pow(float64(i+1)/own, axes)) > budget }); side > 1 {
		fits = append(fits, fmt.Sprintf(smallerImages[x.Model.Axes], side))
	}
	return fault.Invalid("%w; what would fit: %s", err, cmp.Or(strings.Join(fits, ", or "), "nothing"))
}

func (x *Experiment) checkBytes(k int, need float64) error {
	if need > float64(x.Memory) {
		return fault.Invalid("not enough memory: the problem (pixels: %d, images: %d, views: %d) needs about %s, and the budget is %s",
			x.Model.Pixels, len(x.Images), k, memory.Format(need), memory.Format(float64(x.Memory)))
	}
	return nil
}
