package search

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/fnv"
	"slices"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/internal/fault"
)

// Journal lists what a search's evaluations gave, in order. engine.Checkpoint describes its use. A nil one records nothing.
type Journal struct {
	entries []entry
	next    int
}

// entry is one result, with a hash of the question that it answers.
type entry struct {
	question uint64
	values   []float64
}

const journalHeader = "oedbench-journal 1\n"

// Len returns the number of results that the journal holds.
func (j *Journal) Len() int { return len(j.entries) }

// MarshalBinary returns the journal in a form that every later release reads.
func (j *Journal) MarshalBinary() (data []byte, err error) {
	data = []byte(journalHeader)
	for _, e := range j.entries {
		data = binary.LittleEndian.AppendUint64(data, e.question)
		data = binary.LittleEndian.AppendUint32(data, uint32(len(e.values)))
		if data, err = binary.Append(data, binary.LittleEndian, e.values); err != nil {
			return nil, err
		}
	}
	return data, nil
}

// UnmarshalBinary reads what MarshalBinary wrote.
func (j *Journal) UnmarshalBinary(data []byte) error {
	data, ok := bytes.CutPrefix(data, []byte(journalHeader))
	if !ok {
		return fault.Invalid("not a checkpoint, or one of a later release")
	}
	var entries []entry
	for len(data) > 0 {
		if len(data) < 12 || uint64(len(data)-12)/8 < uint64(binary.LittleEndian.Uint32(data[8:])) {
			return fault.Invalid("the checkpoint is cut short")
		}
		e := entry{binary.LittleEndian.Uint64(data), make([]float64, binary.LittleEndian.Uint32(data[8:]))}
		used, _ := binary.Decode(data[12:], binary.LittleEndian, e.values)
		entries, data = append(entries, e), data[12+used:]
	}
	*j = Journal{entries: entries}
	return nil
}

// remember returns the next result from the journal, or else computes and records it.
// If the search asks something else than it did then, as that of another release may, the rest is dropped.
func (j *Journal) remember(compute func() ([]float64, error), question ...any) ([]float64, error) {
	if j == nil {
		return compute()
	}
	hash := fnv.New64a()
	_, _ = fmt.Fprint(hash, question...)
	if j.next == len(j.entries) || j.entries[j.next].question != hash.Sum64() {
		values, err := compute()
		if err != nil {
			return nil, err
		}
		j.entries = append(j.entries[:j.next], entry{hash.Sum64(), slices.Clone(values)})
	}
	j.next++
	return slices.Clone(j.entries[j.next-1].values), nil
}

// rewind makes the next search replay from the start.
func (j *Journal) rewind() {
	if j != nil {
		j.next = 0
	}
}

// printed is a design as a question holds it. Stored journals depend on this form.
func printed(d design.Design) any {
	if d.Tilts != nil {
		return struct{ angles, weights, tilts []float64 }{d.Angles, d.Weights, d.Tilts}
	}
	return struct{ angles, weights []float64 }{d.Angles, d.Weights}
}
