package team

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/oedbench/oedbench/internal/fault"
)

// kinds are what errors.Is still finds in an error that has travelled.
var kinds = []error{fault.ErrInvalid, context.Canceled, context.DeadlineExceeded}

// remote is another rank's error.
type remote struct {
	rank    int
	kinds   byte // a bit for each
	message string
}

func (e *remote) Error() string { return fmt.Sprintf("rank %d: %s", e.rank, e.message) }

func (e *remote) Is(target error) bool {
	k := slices.Index(kinds, target)
	return k >= 0 && e.kinds>>k&1 == 1
}

// urgency ranks errors by how much they say about the cause.
func urgency(err error, leaving bool) int64 {
	switch _, relayed := errors.AsType[*remote](err); {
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

// shareFailure returns, on every rank, the first of the most urgent errors.
func (t Team) shareFailure(own error, leaving bool) error {
	urgencies := make([]int64, t.Size())
	urgencies[t.Rank()] = urgency(own, leaving)
	if err := t.add(urgencies); err != nil {
		return err
	}
	from, mine := slices.Index(urgencies, slices.Max(urgencies)), encode(own)
	data, err := t.send(from, mine)
	if err != nil {
		return err
	}
	if own != nil && slices.Equal(data, mine) {
		return own
	}
	return &remote{from, data[0], string(data[1:])}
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
