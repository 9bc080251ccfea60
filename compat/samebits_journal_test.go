//go:build compat

package compat

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"testing"
)

const checkpointFile = "plan/design.checkpoint"

// checkJournalIsUsed resumes the checkpoint in a folder, and tells a replay from computing it all again, which would
// give the same result. It changes a bit of the journal's last entry. A search drops the rest of a journal at the first
// entry that it can't use, so the bit survives only if all were used.
func checkJournalIsUsed(t *testing.T, dir, line string) {
	marked := readJournal(t, dir)
	markLastEntry(marked)
	writeJournal(t, dir, marked)
	before := read(t, dir, checkpointFile)

	runAndKeepCheckpoint(t, current, dir, line+" --resume")
	if read(t, dir, checkpointFile) == before { // the command indents its JSON, and writeJournal does not
		t.Fatalf("'oedbench %s --resume' has not saved its checkpoint", line)
	}
	if !bytes.HasPrefix(readJournal(t, dir), marked) {
		t.Errorf("'oedbench %s --resume' does not use all of the release's journal", line)
	}
}

// runAndKeepCheckpoint runs a search to its end. A folder stands in the way of the report, so the checkpoint stays.
func runAndKeepCheckpoint(t *testing.T, p program, dir, line string) {
	check(t, os.MkdirAll(filepath.Join(dir, "plan/report.html"), 0o777))
	got := p.try(t, dir, line+" --json")
	if got.stdout == "" || got.status == 0 {
		t.Fatalf("%s was to fail at the report of 'oedbench %s', and no earlier, but ends with status %d:\n%s", p.name, line, got.status, got.stderr)
	}
}

// markLastEntry flips the lowest bit of the last entry's second number, which is the work that an evaluation took.
// After a line of text, each entry has a hash of 8 bytes, a count of 4, and that many float64, all little-endian.
func markLastEntry(journal []byte) {
	_, rest, _ := bytes.Cut(journal, []byte("\n"))
	var numbers []byte
	for len(rest) > 0 {
		end := 12 + 8*binary.LittleEndian.Uint32(rest[8:])
		numbers = rest[12:end]
		rest = rest[end:]
	}
	numbers[8] ^= 1
}

func readJournal(t *testing.T, dir string) []byte {
	return decode[struct{ Journal []byte }](t, read(t, dir, checkpointFile)).Journal
}

func writeJournal(t *testing.T, dir string, journal []byte) {
	checkpoint := map[string]any{}
	for key, value := range decode[map[string]json.RawMessage](t, read(t, dir, checkpointFile)) {
		checkpoint[key] = value
	}
	checkpoint["journal"] = journal
	checkpoint["journal_sha256"] = fmt.Sprintf("%x", sha256.Sum256(journal))
	text, err := json.Marshal(checkpoint)
	check(t, err)
	write(t, dir, checkpointFile, text)
}
