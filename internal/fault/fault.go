// Package fault marks the errors that bad input causes, and tells errors apart.
package fault

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
)

// ErrInvalid matches every error that Invalid made.
var ErrInvalid = errors.New("invalid input")

type invalid struct{ error }

func (invalid) Is(target error) bool { return target == ErrInvalid }
func (e invalid) Unwrap() error      { return e.error }

// Invalid is fmt.Errorf for bad input. It adds nothing to the message.
func Invalid(format string, args ...any) error { return invalid{fmt.Errorf(format, args...)} }

// Stopped reports whether an error only says that a context has ended.
func Stopped(err error) bool {
	return errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)
}

// WithoutPath strips the file names from an error of package os, for a caller that names the file itself.
func WithoutPath(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return e.Err
	}
	if e, ok := errors.AsType[*os.LinkError](err); ok {
		return e.Err
	}
	return err
}
