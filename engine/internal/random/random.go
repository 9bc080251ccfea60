// Package random derives independent random streams from the user's seed.
package random

import (
	"encoding/binary"
	"math/rand/v2"
)

// Use names what a stream is for. Stored results depend on these values, so new ones go at the end.
type Use int

// The uses of the seed.
const (
	Noise Use = iota
	Split
	Search
	Probe
	Voids
)

// Stream returns random numbers that are a fixed function of its arguments.
func Stream(seed uint64, use Use, i, j int) *rand.Rand {
	var key [32]byte
	for k, v := range [4]uint64{seed, uint64(use), uint64(i), uint64(j)} {
		binary.LittleEndian.PutUint64(key[8*k:], v)
	}
	return rand.New(rand.NewChaCha8(key))
}
