// Package team synchronises processes whose only communication is an all-reduce of integers.
//
// Every exchange starts with a status vector of a fixed length.
// In it each rank gives a hash of its next operation, and whether it has failed or is leaving.
// So ranks that diverge get an error, and never deadlock.
package team

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"

	"github.com/oedbench/oedbench/internal/fault"
)

// Reducer is engine.Reducer.
type Reducer interface {
	Rank() int
	Size() int
	Sum(v []int64) error
}

// Team is one process's handle on the group. The zero value is a single process.
type Team struct{ Reducer Reducer }

// Rank returns the process's number, from 0.
func (t Team) Rank() int {
	if t.Reducer == nil {
		return 0
	}
	return t.Reducer.Rank()
}

// Size returns the number of processes.
func (t Team) Size() int {
	if t.Reducer == nil {
		return 1
	}
	return t.Reducer.Size()
}

// ErrOutOfStep reports ranks that were about to do different operations.
var ErrOutOfStep = errors.New("the ranks are out of step: all must run the same build, on the same kind of processor, with the same input")

// The words of the status vector, each a sum over the ranks.
const (
	leavingRanks = iota
	failedRanks
	operationHashes
	statusWords
)

func (t Team) exchangeStatus(operation uint32, leaving bool, err error) ([]int64, error) {
	words := make([]int64, statusWords)
	words[operationHashes] = int64(operation)
	if leaving {
		words[leavingRanks] = 1
	}
	if err != nil {
		words[failedRanks] = 1
	}
	return words, t.add(words)
}

func (t Team) add(v []int64) error {
	if err := t.Reducer.Sum(v); err != nil {
		return fmt.Errorf("the ranks lost touch: %w", err)
	}
	return nil
}

// Agree returns nil only if every rank passes a nil error and the same operation,
// which is compared as printed. Otherwise all get the same failure.
func (t Team) Agree(err error, operation ...any) error {
	if t.Size() == 1 {
		return err
	}
	hash := crc32.ChecksumIEEE(fmt.Append(nil, operation...))
	switch words, sumErr := t.exchangeStatus(hash, false, err); {
	case sumErr != nil:
		return sumErr
	case words[leavingRanks]+words[failedRanks] > 0:
		return t.shareFailure(err, false)
	case words[operationHashes] != int64(t.Size())*int64(hash):
		return ErrOutOfStep
	}
	return nil
}

// Sum is Agree, and then replaces v by its sum over the ranks.
func (t Team) Sum(v []int64, err error, operation ...any) error {
	if t.Size() == 1 {
		return err
	}
	if err := t.Agree(err, len(v), operation); err != nil {
		return err
	}
	return t.add(v)
}

// Broadcast is Agree, and then returns rank 0's data.
func (t Team) Broadcast(data []byte, err error) ([]byte, error) {
	if err := t.Agree(err, "broadcast"); err != nil || t.Size() == 1 {
		return data, err
	}
	return t.send(0, data)
}

// send returns the data of one rank.
func (t Team) send(from int, data []byte) ([]byte, error) {
	if t.Rank() != from {
		data = nil
	}
	length := []int64{int64(len(data))}
	if err := t.add(length); err != nil {
		return nil, err
	}
	words := make([]int64, length[0]/8+1)
	padded := make([]byte, 8*len(words))
	copy(padded, data)
	_, _ = binary.Decode(padded, binary.LittleEndian, words) // the lengths fit
	if err := t.add(words); err != nil {
		return nil, err
	}
	_, _ = binary.Encode(padded, binary.LittleEndian, words)
	return padded[:length[0]], nil
}

// Leave is a rank's last call. It waits until all the ranks have made it.
// Meanwhile every other exchange fails. It returns err, or else another rank's error.
func (t Team) Leave(err error) error {
	if t.Size() == 1 {
		return err
	}
	for {
		words, sumErr := t.exchangeStatus(0, true, err)
		if sumErr != nil {
			return cmp.Or(err, sumErr)
		}
		allLeave := words[leavingRanks] == int64(t.Size())
		if allLeave && words[failedRanks] == 0 {
			return nil
		}
		shared := t.shareFailure(err, true)
		if allLeave {
			return cmp.Or(err, shared)
		}
	}
}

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
