package engine

import "github.com/oedbench/oedbench/engine/internal/search"

// Checkpoint lets a search that was stopped go on, and end with the same
// result, bit for bit, as if it had been left alone. The zero value is empty.
//
// A search is deterministic, so the checkpoint only lists what its evaluations
// gave. Resuming replays those, and then redoes the few that the next warm
// start descends from. Save it from the search's Progress function, or after the
// search has returned. It belongs to one problem and one search, which the caller must check.
type Checkpoint struct{ journal search.Journal }

// Len returns the number of results that the checkpoint holds.
func (c *Checkpoint) Len() int { return c.journal.Len() }

// MarshalBinary returns the checkpoint in a form that every later release reads.
func (c *Checkpoint) MarshalBinary() (data []byte, err error) { return c.journal.MarshalBinary() }

// UnmarshalBinary reads what MarshalBinary wrote.
func (c *Checkpoint) UnmarshalBinary(data []byte) error { return c.journal.UnmarshalBinary(data) }
