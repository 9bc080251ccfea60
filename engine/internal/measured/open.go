package measured

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/oedbench/oedbench/engine/internal/arrays"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/scanner"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/input/matrixfile"
	"github.com/oedbench/oedbench/internal/input/option"
	"github.com/oedbench/oedbench/internal/input/scanfolder"
	"github.com/oedbench/oedbench/internal/input/stack"
	"github.com/oedbench/oedbench/internal/output/outfile"
	"github.com/oedbench/oedbench/internal/output/text"
)

// Open finds the views, their angles, the flats and the darks, and looks some of the views over. It keeps none of a folder's in memory.
func (s *Scan) Open(ctx context.Context, flags option.Flags) error {
	s.adoptExchange()
	err := s.listViews(flags)
	if err == nil {
		err = s.kind.open(s)
	}
	if err == nil {
		err = s.completeViews()
	}
	if err == nil {
		err = s.checkDetector()
	}
	if err == nil {
		err = s.readFields()
	}
	if err != nil {
		return err
	}
	for quarters := math.Round(s.Scanner.Roll / 90); s.Volume && s.quarters != (int(quarters)%4+4)%4; {
		s.turnQuarter()
	}
	s.Scanner.Roll = math.Remainder(s.Scanner.Roll-90*float64(s.quarters), 360)
	return s.survey(ctx)
}

// HasRows reports whether some data are a picture for each view, and not one sinogram.
func HasRows(data arrays.Input) bool {
	if data.Array != nil {
		return len(data.Array.Shape) > 2
	}
	if info, err := os.Stat(data.Text); err == nil && info.IsDir() {
		return true
	}
	source, err := stack.Open(data.Text+exchangeData(data.Text), stack.Options{Axis: "first"})
	return err == nil && len(source.Places) > 1 || exchangeData(data.Text) != ""
}

// exchangeData returns ":data" for an .npz whose arrays have the names of the Data Exchange format, and otherwise nothing.
func exchangeData(path string) string {
	if members := matrixfile.Members(path); slices.Contains(members, "data") && (slices.Contains(members, "data_white") || slices.Contains(members, "theta")) {
		return ":data"
	}
	return ""
}

// BringsAngles reports whether a file holds counts with their flats, and so maybe their angles.
func BringsAngles(path string) bool { return slices.Contains(matrixfile.Members(path), "data_white") }

// adoptExchange takes the flats, the darks and the angles from such a file.
func (s *Scan) adoptExchange() {
	path := s.Data.Text
	if exchangeData(path) == "" {
		return
	}
	members, taken := matrixfile.Members(path), []string{"data"}
	adopt := func(setting *string, isGiven bool, name, member, prefix string) {
		if !isGiven && slices.Contains(members, member) {
			*setting, taken = prefix+path+":"+member, append(taken, member+" as --"+name)
		}
	}
	adopt(&s.Flat.Text, s.Flat.Given(), "flat", "data_white", "")
	adopt(&s.Dark.Text, s.Dark.Given(), "dark", "data_dark", "")
	adopt(&s.Angles, s.Angles != "" || s.Vectors.Given(), "angles", "theta", "@")
	s.Notices.Say("From %s: %s.", path, strings.Join(taken, ", "))
	s.Data.Text += exchangeData(path)
}

// listViews reads those that the user has given, and notes which of them to use.
func (s *Scan) listViews(flags option.Flags) (err error) {
	s.all = s.Plan.Views
	switch {
	case s.Vectors.Given():
		err = s.readVectors()
	case s.Angles != "":
		s.all, s.wanted = design.Design{}, s.Plan.Views
		s.all.Angles, err = option.ParseList("angles", s.Angles)
		flags.QuestionAngles("angles", s.all.Angles)
	}
	if err == nil && s.Weights != "" {
		s.all.Weights, err = option.ParseList("weights", s.Weights)
	}
	if err == nil {
		err = scanner.ReadTilts(&s.all, s.Tilts, s.Volume, flags)
	}
	if err == nil && s.Use != "" {
		s.wanted = design.Design{}
		s.wanted.Angles, err = option.ParseList("use", s.Use)
		if len(s.wanted.Angles) > 1 {
			flags.QuestionAngles("use", s.wanted.Angles)
		}
	}
	switch {
	case err != nil:
		return err
	case s.Views != 0 && s.Use != "":
		return fault.Invalid("give either --views or --use, not both")
	case s.all.Angles == nil && (!s.Volume || !s.isFolder()):
		return fault.Invalid("the views need their --angles LIST, or a --design FILE")
	case s.all.Angles == nil:
		return nil
	}
	return s.all.Check()
}

func (s *Scan) isFolder() bool {
	info, err := os.Stat(s.Data.Text)
	return err == nil && info.IsDir()
}

// openArray reads all the data.
func (s *Scan) openArray(layOut func(s *Scan, a *arrays.Array, views int) (layout, error)) error {
	a, err := s.Read(s.Data, "the sinogram", "sinogram", "sino", "projections")
	if err != nil {
		return err
	}
	l, err := layOut(s, a, len(s.all.Angles))
	s.frames, s.columnsAreViews = l.frames(a), l.cellStep != 1
	return err
}

// openFolder reads the headers of a folder's views, and says what it has found beside them.
func (s *Scan) openFolder() (err error) {
	isGiven := func(path string) bool {
		return outfile.Same(path, s.Flat.Text) || outfile.Same(path, s.Dark.Text) || outfile.Same(path, s.Vectors.Text) || outfile.Same(path, s.Out)
	}
	if s.folder, err = scanfolder.Sort(s.Data.Text, s.File, len(s.all.Angles), isGiven); err != nil {
		return err
	}
	source, err := s.folder.Views.Open(s.Notices)
	if err != nil {
		return err
	}
	s.frames = storedFrames(s.Data.Text, source, len(s.folder.Views.Names))
	found := fmt.Sprintf("From %s: %s of %d×%d, %s", s.Data.Text, text.Count(s.frames.views, "view"), s.frames.rows, s.frames.cells, s.folder.Views)
	adopt := func(name string, given *arrays.Input, series *[]scanfolder.Series) {
		if outfile.Same(given.Text, s.Data.Text) {
			*given = arrays.Input{}
		}
		if given.Given() && given.Text != autoFlat {
			*series = nil
		}
		for _, one := range *series {
			found += fmt.Sprintf("; the %s %s", name, one)
		}
	}
	adopt("flats", &s.Flat, &s.folder.Flats)
	adopt("darks", &s.Dark, &s.folder.Darks)
	if s.folder.Skipped != nil {
		found += ". Skipped: " + strings.Join(s.folder.Skipped, "; ")
	}
	s.Notices.Say("%s.", found)
	return nil
}

// completeViews gives a folder's views the angles that its files have, unless the user has given theirs. Those of a design then only choose among them.
func (s *Scan) completeViews() (err error) {
	count, listed := s.frames.views, len(s.all.Angles)
	switch isGiven := s.Angles != "" || s.Vectors.Given(); {
	case !s.Volume || !s.isFolder() || listed == count && (isGiven || s.folder.Angles == ""):
		return nil
	case isGiven || listed != 0 && s.folder.Angles == "" && s.File.Step == 0 && s.File.Sweep == 0:
		return fault.Invalid("%s has %s, %s, but there are %d angles; it needs a picture for each view", s.frames.name, text.Count(count, "view"), s.folder.Views, listed)
	}
	if listed != 0 {
		if s.Use == "" {
			s.wanted = s.all
		}
		s.all = design.Design{}
	}
	if s.all.Angles, err = s.anglesOfFolder(); err != nil {
		return err
	}
	if len(s.all.Tilts) == 0 {
		s.all.Tilts = make([]float64, count)
	}
	return s.all.Check()
}

func (s *Scan) anglesOfFolder() (angles []float64, err error) {
	count, f, list := s.frames.views, s.File, s.folder.Angles
	mismatch := func(path string, listed int) error {
		return fault.Invalid("%s is of a scan with %d views, but there are %d, %s; some are missing, or that file belongs to another scan. For these views give --angles",
			path, listed, count, s.folder.Views)
	}
	switch {
	case list != "":
		if angles, err = option.ParseList("angles", "@"+list); err == nil && len(angles) != count {
			err = mismatch(list, len(angles))
		}
		s.Notices.Say("The angles are those of %s.", filepath.Base(list))
		return angles, err
	case f.Views != 0 && count != f.Views && count != f.Views+1: // a last view may repeat the first
		return nil, mismatch(s.FilePath, f.Views)
	case f.Step != 0:
	case f.Sweep != 0:
		f.Step = f.Sweep / float64(max(count-1, 1))
	case s.FilePath == "":
		return nil, fault.Invalid("%s has neither a scanner's file nor a list of angles; give --angles LIST or --design FILE", s.frames.name)
	default:
		f.Step = 360 / float64(cmp.Or(f.Views, count))
		s.Notices.Say("%s gives no angles, so the views are taken for one whole turn; otherwise give --angles.", filepath.Base(s.FilePath))
	}
	s.Notices.Say("The angles go from %.6g° in steps of %.6g°.", f.First, f.Step)
	return design.EqualSteps(count, f.First, f.First+f.Step*float64(count)), nil
}

// checkDetector refuses a folder whose scanner's file is for other pictures. They may be binned.
func (s *Scan) checkDetector() error {
	f, own := s.File, s.frames
	if bin := f.Cells / own.cells; !s.Automatic || !s.Volume || !s.isFolder() || f.Cells == 0 || s.Scanner.Cells != f.Cells || bin*own.cells == f.Cells && (f.Rows == 0 || f.Rows/bin == own.rows) {
		return nil
	}
	return fault.Invalid("%s is of a detector with %d rows of %d cells, but the views have %d of %d; it belongs to another scan. If the views are cropped about their middle, give --cells %[5]d",
		s.FilePath, f.Rows, f.Cells, own.rows, own.cells)
}

// turnQuarter takes a quarter turn of the detector's roll out of the pictures.
func (s *Scan) turnQuarter() {
	for _, field := range []*[]float64{&s.dark, &s.gain} {
		if own := *field; own != nil {
			*field = make([]float64, len(own))
			s.frames.turn(*field, own)
		}
	}
	dead := slices.Clone(s.dead)
	for k, i := range dead {
		dead[k] = (s.frames.cells-1-i%s.frames.cells)*s.frames.rows + i/s.frames.cells
	}
	s.frames, s.dead, s.quarters = s.frames.turned(), dead, (s.quarters+1)%4
}

// storedCell turns a cell of the upright pictures into the column of the stored ones, or after an odd number of quarter turns into their row. It is its own inverse.
func (s *Scan) storedCell(cell float64) float64 {
	if s.quarters >= 2 {
		return float64(s.frames.cells-1) - cell
	}
	return cell
}
