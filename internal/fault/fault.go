// Package fault marks the errors that bad input causes.
package fault

import (
	"context"
	"errors"
	"fmt"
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
