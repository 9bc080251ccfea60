package team

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/oedbench/oedbench/internal/fault"
)

// kinds are the errors that errors.Is still matches after an error is sent to another rank.
var kinds = []error{fault.ErrInvalid, context.Canceled, context.DeadlineExceeded}

// remoteError is another rank's error.
type remoteError struct {
	rank    int
	kinds   byte // a bit for each
	message string
}

func (e *remoteError) Error() string { return fmt.Sprintf("rank %d: %s", e.rank, e.message) }

func (e *remoteError) Is(target error) bool {
	k := slices.Index(kinds, target)
	return k >= 0 && e.kinds>>k&1 == 1
}

// priority ranks errors by how much they say about the cause.
func priority(err error, leaving bool) int64 {
	switch _, relayed := errors.AsType[*remoteError](err); {
	case err == nil && !leaving:
		return 0
	case err == nil:
		return 1
	case relayed:
		return 2
	case fault.Stopped(err):
		return 3
	}
	return 4
}

// shareFailure returns, on every rank, the error of the highest priority; of several, that of the lowest rank.
func (t Team) shareFailure(own error, leaving bool) error {
	priorities := make([]int64, t.Size())
	priorities[t.Rank()] = priority(own, leaving)
	if err := t.add(priorities); err != nil {
		return err
	}
	from, mine := slices.Index(priorities, slices.Max(priorities)), encode(own)
	data, err := t.send(from, mine)
	if err != nil {
		return err
	}
	if own != nil && slices.Equal(data, mine) {
		return own
	}
	return &remoteError{from, data[0], string(data[1:])}
}

func encode(err error) []byte {
	if err == nil {
		err = errors.New("it has ended, while the others go on")
	}
	var bits byte
	for k, kind := range kinds {
		if errors.Is(err, kind) {
			bits |= 1 << k
		}
	}
	return append([]byte{bits}, err.Error()...)
}
