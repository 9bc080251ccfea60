// Package team keeps processes in step that share nothing but a sum of integers.
//
// Every exchange starts with a roll call of a fixed length, in which each rank
// says what it is about to do, or that it has failed or is leaving. So ranks
// that have parted ways meet in an error, and never in a wait without end.
package team

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
)

// Reducer is engine.Reducer.
type Reducer interface {
	Rank() int
	Size() int
	Sum(v []int64) error
}

// Team is one process's place among others. In the zero value it is alone.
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

// ErrOutOfStep reports ranks that asked different questions.
var ErrOutOfStep = errors.New("the ranks are out of step: all must run the same build, on the same kind of processor, with the same input")

// The words of a roll call.
const (
	leavers = iota
	failures
	questions
	rollCallWords
)

func (t Team) rollCall(question uint32, leaving bool, err error) ([]int64, error) {
	words := make([]int64, rollCallWords)
	words[questions] = int64(question)
	if leaving {
		words[leavers] = 1
	}
	if err != nil {
		words[failures] = 1
	}
	return words, t.add(words)
}

func (t Team) add(v []int64) error {
	if err := t.Reducer.Sum(v); err != nil {
		return fmt.Errorf("the ranks lost touch: %w", err)
	}
	return nil
}

// Agree returns nil only if every rank passes a nil error and the same
// question, which is compared as printed. Otherwise all get the same failure.
func (t Team) Agree(err error, question ...any) error {
	if t.Size() == 1 {
		return err
	}
	hash := crc32.ChecksumIEEE(fmt.Append(nil, question...))
	switch words, lost := t.rollCall(hash, false, err); {
	case lost != nil:
		return lost
	case words[leavers]+words[failures] > 0:
		return t.shareFailure(err, false)
	case words[questions] != int64(t.Size())*int64(hash):
		return ErrOutOfStep
	}
	return nil
}

// Sum is Agree, and then replaces v by its sum over the ranks.
func (t Team) Sum(v []int64, err error, question ...any) error {
	if t.Size() == 1 {
		return err
	}
	if err := t.Agree(err, len(v), question); err != nil {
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

// Leave is a rank's last call. It waits until all the ranks have made it, and
// meanwhile fails whatever they try. It returns err, or else another rank's error.
func (t Team) Leave(err error) error {
	if t.Size() == 1 {
		return err
	}
	for {
		words, lost := t.rollCall(0, true, err)
		if lost != nil {
			return cmp.Or(err, lost)
		}
		allLeave := words[leavers] == int64(t.Size())
		if allLeave && words[failures] == 0 {
			return nil
		}
		shared := t.shareFailure(err, true)
		if allLeave {
			return cmp.Or(err, shared)
		}
	}
}
