package study

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/james-bowman/sparse"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/internal/input/option"
	"github.com/oedbench/oedbench/internal/output/outfile"
)

// The format of a checkpoint. Every later release must read every earlier version.
const (
	checkpointFormat  = "oedbench-checkpoint"
	checkpointVersion = 1
)

type checkpointFile struct {
	Header
	Settings map[string]any `json:"settings"` // the flags that the search was started with
	Images   string         `json:"images_sha256"`
	Inputs   string         `json:"inputs_sha256,omitempty"` // of the other files' contents, if there are any
	Solver   string         `json:"solver,omitempty"`
	Backend  string         `json:"backend,omitempty"`
	Journal  []byte         `json:"journal"`
	Sum      string         `json:"journal_sha256"`
}

// checkpointer saves a search's checkpoint beside its result. A nil one does nothing.
type checkpointer struct {
	engine.Checkpoint
	settings       *Settings
	path           string
	file           checkpointFile
	started, saved time.Time
}

// openCheckpoint returns the checkpointer, which only rank 0 has, and on every rank the journal to search with. Both may be nil.
func (s *Study) openCheckpoint(search *Search) (k *checkpointer, journal *engine.Checkpoint, err error) {
	var data []byte
	if s.Settings.leads() {
		k, err = s.newCheckpointer(search)
	}
	if k != nil {
		journal = &k.Checkpoint
		data, err = k.MarshalBinary()
	}
	data, err = s.Settings.team().Broadcast(data, err)
	if err == nil && journal == nil && len(data) > 0 {
		journal = new(engine.Checkpoint)
		err = journal.UnmarshalBinary(data)
	}
	return k, journal, err
}

// newCheckpointer returns nil without --out. With --resume it reads the checkpoint that is there.
func (s *Study) newCheckpointer(search *Search) (*checkpointer, error) {
	if search.Out == "" && search.Resume {
		return nil, invalid("--resume needs the --out of the search that was stopped")
	}
	path := designPath(search.Out)
	if info, err := os.Stat(path); search.Out == "" || err == nil && !info.Mode().IsRegular() {
		return nil, nil
	}
	k := &checkpointer{settings: &s.Settings, path: strings.TrimSuffix(path, filepath.Ext(path)) + ".checkpoint", started: time.Now(), saved: time.Now()}
	k.file.Header, k.file.Solver, k.file.Backend = Header{checkpointFormat, checkpointVersion}, s.Settings.Solver, s.backend
	var err error
	if k.file.Settings, err = savedValues(s.Settings, search); err != nil {
		return nil, err
	}
	k.file.Settings["alpha"] = s.Settings.text("alpha")
	if s.Settings.AutoTV {
		k.file.Settings["tv"] = s.Settings.text("tv")
	}
	hash := sha256.New()
	for i := range s.Source.Count {
		_ = binary.Write(hash, binary.LittleEndian, s.images.Images.RawRowView(i)) // a hash takes everything
	}
	k.file.Images, k.file.Inputs = fmt.Sprintf("%x", hash.Sum(nil)), s.inputsDigest()

	content, err := os.ReadFile(k.path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		if search.Resume {
			s.Settings.notice("There is no %s, so the search starts at its beginning.", k.path)
		}
		return k, nil
	case !search.Resume:
		s.Settings.notice("Starting again, and replacing %s; --resume would go on from it.", k.path)
		return k, nil
	case err == nil:
		err = k.resume(content)
	}
	if err != nil {
		return nil, invalid("--resume: %s: %w", k.path, err)
	}
	s.Settings.notice("Going on after the %d results in %s.", k.Len(), k.path)
	return k, nil
}

// inputsDigest hashes what was read beside the images, or is empty if that is nothing.
func (s *Study) inputsDigest() string {
	set := s.engine
	parts := [][]float64{set.Mask, set.Mean, set.Lower, set.Upper, s.theta}
	for _, right := range []*mat.Dense{set.Equalities.Right, set.Inequalities.Right} {
		if right != nil {
			parts = append(parts, mat.DenseCopyOf(right).RawMatrix().Data)
		}
	}
	hash, empty := sha256.New(), true
	for _, part := range parts {
		_ = binary.Write(hash, binary.LittleEndian, part)
		empty = empty && part == nil
	}
	for _, m := range []*sparse.CSR{s.matrix, s.priorMatrix, set.Equalities.Matrix, set.Inequalities.Matrix} {
		if m == nil {
			continue
		}
		var entry []byte
		m.DoNonZero(func(i, j int, v float64) {
			entry = entry[:0]
			for _, word := range []uint64{uint64(i), uint64(j), math.Float64bits(v)} {
				entry = binary.LittleEndian.AppendUint64(entry, word)
			}
			hash.Write(entry)
		})
		empty = false
	}
	if empty {
		return ""
	}
	return fmt.Sprintf("%x", hash.Sum(nil))
}

func (k *checkpointer) resume(content []byte) error {
	var old checkpointFile
	switch err := option.DecodeJSON(string(content), &old); {
	case err != nil || old.Format != checkpointFormat:
		return errors.New("it is damaged, or not a checkpoint; leave out --resume to start again")
	case old.Version < 1 || old.Version > checkpointVersion:
		return fmt.Errorf("it has format version %d, and this oedbench reads 1 to %d", old.Version, checkpointVersion)
	case old.Sum != fmt.Sprintf("%x", sha256.Sum256(old.Journal)):
		return errors.New("it is damaged; leave out --resume to start again")
	}
	both := maps.Clone(k.file.Settings)
	maps.Copy(both, old.Settings)
	for _, name := range slices.Sorted(maps.Keys(both)) {
		if then, now := old.Settings[name], k.file.Settings[name]; !reflect.DeepEqual(then, now) {
			return fmt.Errorf("that search had --%s %v, and this one has %v", name, cmp.Or[any](then, "unset"), cmp.Or[any](now, "it unset"))
		}
	}
	if old.Images != k.file.Images {
		return errors.New("that search had other images")
	}
	if old.Inputs != k.file.Inputs {
		return errors.New("that search had another mask, mean, prior, operator or constraint in a file of the same name")
	}
	if old.Solver != k.file.Solver || old.Backend != k.file.Backend {
		k.settings.notice("That search had --solver %s --kernels %s, so this one may end a little differently than it would have.", old.Solver, old.Backend)
	}
	return k.UnmarshalBinary(old.Journal)
}

// tick saves after every tenth of the time so far, but at most every second and at least every minute.
func (k *checkpointer) tick() {
	if k != nil && time.Since(k.saved) > min(max(time.Since(k.started)/10, time.Second), time.Minute) {
		k.save()
	}
}

// save only warns if it fails, as the search may still end well.
func (k *checkpointer) save() {
	if k == nil || k.Len() == 0 {
		return
	}
	var err error
	if k.file.Journal, err = k.MarshalBinary(); err == nil {
		k.file.Sum = fmt.Sprintf("%x", sha256.Sum256(k.file.Journal))
		err = outfile.Save(k.path, outfile.JSON(k.file))
	}
	k.saved = time.Now()
	if err != nil {
		k.settings.notice("The checkpoint was not saved: %v", err)
	}
}

// remove deletes the checkpoint of a search whose result is saved.
func (k *checkpointer) remove() {
	if k != nil {
		_ = os.Remove(k.path) // there may be none yet, and one that stays does no harm
	}
}
