package stack

import (
	"errors"
	"fmt"
	"math"

	"github.com/oedbench/oedbench/internal/system/memory"
)

// Options limits what [Read] reads. The zero value reads everything.
type Options struct {
	// Count keeps only the first Count images, and 0 keeps all. The others are
	// not examined. To ask for more than there are is an error.
	Count int

	// MaxBytes refuses, before it is allocated, a stack whose float64 form is
	// larger. It counts the images that are kept, and 0 means no limit.
	MaxBytes int64

	// Pixels, if not 0, is the length of an image. A 2-D array with that many
	// columns then holds one image in each row, instead of being one image.
	Pixels int

	// Variable names the array to read from a .mat or .npz file. Without it,
	// the file must hold only one array that can be images.
	Variable string

	// Axis says which axis of a 3-D array counts the images: "first" or "last".
	// If it is "", the format's convention decides.
	Axis string

	// Notice receives single lines about input that was skipped or adjusted.
	// It may be nil.
	Notice func(string)

	inMemory bool // the array is no file, so the limits on files do not apply
}

// The values of Options.Axis.
const (
	axisFirst = "first"
	axisLast  = "last"
)

var errNoVariables = errors.New("only a .mat or .npz file has variables; leave out --variable")

// maxAddressable is a size in bytes that a Go slice can always have.
const maxAddressable = min(math.MaxInt, 1<<47)

// keep returns how many of the available images to read.
func (o Options) keep(available int) (int, error) {
	switch {
	case o.Count < 0:
		return 0, fmt.Errorf("the count of images, %d, is negative", o.Count)
	case o.Count > available:
		return 0, fmt.Errorf("%d images were asked for, but it holds only %d; lower --count", o.Count, available)
	case o.Count == 0:
		return available, nil
	}
	return o.Count, nil
}

// admit checks a stack's size against MaxBytes.
func (o Options) admit(count, height, width int) error {
	limit := int64(maxAddressable)
	if o.MaxBytes > 0 {
		limit = min(limit, o.MaxBytes)
	}
	need := 8 * float64(count) * float64(height) * float64(width)
	if need <= float64(limit) {
		return nil
	}
	return fmt.Errorf("%d×%d×%d values need %s of memory, over the limit of %s; read fewer images with --count, or save smaller ones",
		count, height, width, memory.Format(need), memory.Format(float64(limit)))
}

func (o Options) noticef(path, format string, args ...any) {
	if o.Notice != nil {
		o.Notice(printable(path) + ": " + fmt.Sprintf(format, args...))
	}
}
