package matfile

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"io"
	"math"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/format/assemble"
	"github.com/oedbench/oedbench/internal/linalg/csr"
)

// builder writes what SciPy does not, byte by byte.
type builder struct{ order binary.ByteOrder }

var little, big = builder{binary.LittleEndian}, builder{binary.BigEndian}

func (b builder) raw(data any) []byte { return fixture.Must(binary.Append(nil, b.order, data)) }

func (b builder) element(kind uint32, data any) []byte {
	body := b.raw(data)
	tag := b.raw([]uint32{kind, uint32(len(body))})
	if len(body) > 0 && len(body) <= 4 {
		tag = b.raw(uint32(len(body))<<16 | kind)
	}
	return slices.Concat(tag, body, make([]byte, -(len(tag)+len(body))&7))
}

func (b builder) array(name string, flags uint32, rows, cols int32, contents ...[]byte) []byte {
	return b.element(miMatrix, slices.Concat(b.element(miUint32, []uint32{flags, 0}),
		b.element(miInt32, []int32{rows, cols}), b.element(miInt8, []byte(name)), slices.Concat(contents...)))
}

func (b builder) sparse(name string, flags uint32, rows int32, ind, ptr []int32, values any) []byte {
	return b.array(name, mxSparse|flags, rows, int32(len(ptr)-1),
		b.element(miInt32, ind), b.element(miInt32, ptr), b.element(miDouble, values))
}

// nest returns a struct whose only field is x.
func (b builder) nest(name string, x []byte) []byte {
	return b.array(name, mxStruct, 1, 1, b.element(miInt32, int32(2)), b.element(miInt8, []byte("x\x00")), x)
}

func (b builder) compress(variable []byte) []byte {
	var packed bytes.Buffer
	z := zlib.NewWriter(&packed)
	_, _ = z.Write(variable)
	_ = z.Close()
	return append(b.raw([]uint32{miCompressed, uint32(packed.Len())}), packed.Bytes()...)
}

func (b builder) file(variables ...[]byte) []byte {
	return slices.Concat(bytes.Repeat([]byte{' '}, 124), b.raw([]uint16{0x100, 'M'<<8 | 'I'}), slices.Concat(variables...))
}

func (b builder) sample() []byte {
	return b.file(
		b.array("narrow", mxDouble, 1, 2, b.element(miInt16, []int16{-300, 2})),
		b.element(miMatrix, slices.Concat(b.element(miUint32, []uint32{mxOpaque, 0}), b.element(miInt8, []byte("table")))),
		b.compress(b.sparse("roomy", 0, 2, []int32{1, 0, 99, 99}, []int32{0, 1, 2}, []float64{3, 4, 9, 9})),
		b.sparse("mask", flagLogical, 2, []int32{0, 1}, []int32{0, 2, 2}, []byte{1, 1}),
		b.sparse("untidy", 0, 2, []int32{1, 0, 0, 0}, []int32{0, 4}, []float64{0, 100, -100, 1}),
		b.nest("s", b.element(miMatrix, []byte{})),
		b.array("", mxDouble, 1, 1, b.element(miUint8, []byte{1})),
	)
}

func decodeBytes(b []byte, maxBytes int64) (*File, error) {
	d := decoder{budget: assemble.NewBudget(maxBytes)}
	return d.decode(io.NewSectionReader(bytes.NewReader(b), 0, int64(len(b))))
}

func TestMATLABForms(t *testing.T) {
	for _, b := range []builder{little, big} {
		f := fixture.Must(decodeBytes(b.sample(), 0))
		if !slices.Equal(f.Names(), []string{"narrow", "roomy", "mask", "untidy", "s.x"}) {
			t.Errorf("the names are %v", f.Names())
		}
		wantMatrix(t, f, "narrow", 1, 2, -300, 2)
		wantMatrix(t, f, "roomy", 2, 2, 0, 4, 3, 0)
		wantMatrix(t, f, "mask", 2, 2, 1, 0, 1, 0)
		wantMatrix(t, f, "untidy", 2, 1, 1, 0)
		wantError(t, errOf(f.Get("table")), "an object")
	}
}

func TestDamage(t *testing.T) {
	b := little
	scalar := b.array("a", mxDouble, 1, 1, b.element(miDouble, 1.0))
	badSum := b.compress(scalar)
	badSum[len(badSum)-1]++
	liar := b.array("a", mxDouble, 1<<14, 1<<14, b.raw([]uint32{miDouble, 1 << 31}))
	b.order.PutUint32(liar[4:], 1<<31+1<<10)
	for name, c := range map[string]struct {
		variable []byte
		want     string
	}{
		"cut":             {scalar[:len(scalar)-1], "truncated"},
		"checksum":        {badSum, "checksum"},
		"surplus":         {b.compress(slices.Concat(scalar, scalar)), "runs on"},
		"claim":           {liar, "truncated"},
		"packed claim":    {b.compress(liar), "truncated"},
		"dimensions":      {b.array("a", mxDouble, 1<<30, 1<<30, b.element(miDouble, 1.0)), "claims to be"},
		"negative":        {b.array("a", mxDouble, -1, 1), "dimensions"},
		"index":           {b.sparse("a", 0, 2, []int32{2}, []int32{0, 1}, 1.0), "outside"},
		"pointers":        {b.sparse("a", 0, 2, []int32{0}, []int32{0, 2}, 1.0), "pointers"},
		"sparse and void": {b.sparse("a", 0, math.MaxInt32, nil, []int32{0, 0}, []float64{}), "only 0 entries"},
		"dense and void":  {b.array("a", mxDouble, math.MaxInt32, 0), "only 0 entries"},
	} {
		t.Run(name, func(t *testing.T) {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			f, err := decodeBytes(b.file(c.variable), 1<<40)
			var a *Array
			if err == nil {
				a, err = f.Get("a")
			}
			if err == nil {
				_, err = a.CSR()
			}
			wantError(t, err, c.want)
			runtime.ReadMemStats(&after)
			if after.TotalAlloc-before.TotalAlloc > 1<<20 {
				t.Errorf("it allocated %d bytes", after.TotalAlloc-before.TotalAlloc)
			}
		})
	}
}

func TestDepth(t *testing.T) {
	x := little.array("", mxDouble, 0, 0)
	for range 100 {
		x = little.nest("", x)
	}
	f := fixture.Must(decodeBytes(little.file(little.nest("s", x)), 0))
	wantError(t, errOf(f.Get("s"+strings.Repeat(".x", maxDepth))), "nested")
}

func FuzzDecode(f *testing.F) {
	f.Add(little.sample())
	f.Add(big.sample())
	f.Add(fixture.Must(os.ReadFile("testdata/plain.mat")))
	f.Fuzz(func(t *testing.T, b []byte) {
		file, err := decodeBytes(b, 1<<20)
		if err != nil {
			if strings.Contains(err.Error(), "\n") {
				t.Fatalf("%q is not one line", err)
			}
			return
		}
		for _, name := range file.Names() {
			a, err := file.Get(name)
			if err != nil {
				continue
			}
			_, _ = a.Matrix(1 << 20)
			if m, err := a.CSR(); err == nil && len(fixture.Must(csr.From(m.Sparse())).Val) != len(m.Val) {
				t.Fatalf("%v is not tidy", m)
			}
		}
	})
}
