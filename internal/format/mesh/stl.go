package mesh

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/internal/format/textfile"
)

// A binary STL file has 80 bytes of any text, the number of triangles, and then for each a normal, three corners and two spare bytes.
const stlHeaderBytes, stlTriangleBytes = 84, 50

func stlCount(data []byte) int64 { return int64(binary.LittleEndian.Uint32(data[stlHeaderBytes-4:])) }

// isBinarySTL goes by the size, as such a header may begin with "solid" too.
func isBinarySTL(head []byte, size int64) bool {
	return len(head) >= stlHeaderBytes && size == stlHeaderBytes+stlTriangleBytes*stlCount(head)
}

func isTextSTL(head []byte) bool {
	text, err := textfile.Decode(head[:min(len(head), headBytes)&^1])
	text = strings.ToLower(text)
	return err == nil && strings.HasPrefix(strings.TrimSpace(text), "solid") && (strings.Contains(text, "facet") || strings.Contains(text, "endsolid"))
}

func parseSTL(data []byte) (*Mesh, error) {
	if head := data[:min(len(data), headBytes)]; bytes.Contains(head, []byte("outer loop")) && bytes.Contains(head, []byte("endfacet")) {
		return parseTextSTL(bytes.ReplaceAll(data, []byte{0}, []byte(" "))) // zeros may pad its name or its end
	}
	if !isBinarySTL(data, int64(len(data))) && (isTextSTL(data) || !bytes.Contains(data[:min(len(data), headBytes)], []byte{0})) {
		return parseTextSTL(data)
	}
	if len(data) < stlHeaderBytes {
		return nil, fmt.Errorf("the STL file is truncated: its %d bytes are less than a header", len(data))
	}
	count, err := countTriangles(data)
	if err != nil {
		return nil, err
	}
	m := &Mesh{Points: make([]Point, 3*count), Triangles: make([][3]int32, count)}
	if rest := int64(len(data)) - stlHeaderBytes - stlTriangleBytes*count; rest >= stlTriangleBytes {
		m.Doubt = fmt.Sprintf("The STL file has %d bytes after its %d triangles, which were ignored.", rest, count)
	}
	if count != stlCount(data) {
		m.Doubt = fmt.Sprintf("The STL file's header counts %d triangles, and it holds %d, which were all read.", stlCount(data), count)
	}
	for i := range m.Points {
		m.Points[i] = stlPoint(data, int64(i/3), 1+i%3)
		m.Triangles[i/3][i%3] = int32(i)
	}
	return m, nil
}

// stlPoint returns a triangle's normal, which is number 0, or one of its corners.
func stlPoint(data []byte, triangle int64, number int) (p Point) {
	data = data[stlHeaderBytes+stlTriangleBytes*triangle:]
	for axis := range p {
		p[axis] = float64(math.Float32frombits(binary.LittleEndian.Uint32(data[12*number+4*axis:])))
	}
	return p
}

// countTriangles goes by the file's size where an exporter has not filled in the header's count, or has left it too low.
func countTriangles(data []byte) (int64, error) {
	count, room := stlCount(data), int64(len(data)-stlHeaderBytes)/stlTriangleBytes
	isWhole := (len(data)-stlHeaderBytes)%stlTriangleBytes == 0
	if isWhole && (count == 0 || count > math.MaxInt32-1) {
		count = room
	}
	for count < room && isTriangle(data, count) {
		count++
	}
	switch {
	case count > room && (bytes.HasPrefix(data, []byte("PK\x03\x04")) || bytes.HasPrefix(data, []byte("\x1f\x8b"))):
		return 0, errors.New("it is a zip or gzip archive, and no STL file; unpack it")
	case count > room && isWhole:
		return 0, fmt.Errorf("the STL file is truncated, or its header's count is wrong: that promises %d triangles, and it holds %d", count, room)
	case count > room:
		return 0, fmt.Errorf("the STL file is truncated, or not one: its header promises %d triangles, and it has room for %d", count, room)
	case count > MaxTriangles:
		return 0, errTooMany
	}
	return count, nil
}

// isTriangle tells one from padding or text: its corners differ, and its normal has the length 0 or 1.
func isTriangle(data []byte, number int64) bool {
	n := stlPoint(data, number, 0)
	corner := stlPoint(data, number, 1)
	return (n == Point{} || math.Abs(n[0]*n[0]+n[1]*n[1]+n[2]*n[2]-1) < 0.01) && (corner != stlPoint(data, number, 2) || corner != stlPoint(data, number, 3))
}

// parseTextSTL reads one solid or several. Their names may be any words, and "end" may stand apart from its keyword.
func parseTextSTL(data []byte) (*Mesh, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, errors.New("the STL file is truncated or damaged: it is neither text, nor as long as its header says")
	}
	m, ended := new(Mesh), false
	var corners []int32
	err = eachLine(text, func(words []string) error {
		for i := 0; i < len(words); i++ {
			word := strings.ToLower(words[i])
			if word == "end" && i+1 < len(words) && slices.Contains([]string{"loop", "facet"}, strings.ToLower(words[i+1])) {
				i++
				word += strings.ToLower(words[i])
			}
			switch word {
			case "vertex":
				p, err := point(words[i+1:])
				if err != nil {
					return err
				}
				corners, m.Points, ended, i = append(corners, int32(len(m.Points))), append(m.Points, p), false, i+3
			case "endloop", "endfacet":
				if word == "endfacet" && len(corners) == 0 {
					continue
				}
				if len(corners) < 3 {
					return errors.New("a facet needs three corners")
				}
				if err := m.addPolygon(corners); err != nil {
					return err
				}
				corners = corners[:0]
			case "solid", "endsolid", "end":
				ended = ended || word != "solid"
				i += nameLength(words[i+1:])
			}
		}
		return nil
	})
	if err == nil && (!ended || len(corners) > 0) {
		err = errors.New("the STL file is truncated, or not one: its text does not end with endsolid")
	}
	return m, err
}

// nameLength counts the words of a solid's name. That is the rest of its line, unless corners follow on it.
func nameLength(words []string) int {
	for i := range len(words) - 4 {
		if _, err := point(words[i+2:]); err == nil && strings.EqualFold(words[i], "loop") && strings.EqualFold(words[i+1], "vertex") {
			return i
		}
	}
	return len(words)
}

// WriteSTL writes triangles as a binary file, without their normals.
func WriteSTL(w io.Writer, points []r3.Vec, triangles [][3]int32) error {
	out := binary.LittleEndian.AppendUint32(make([]byte, 80), uint32(len(triangles)))
	for _, t := range triangles {
		out = append(out, make([]byte, 12)...)
		for _, corner := range t {
			for _, v := range [3]float64{points[corner].X, points[corner].Y, points[corner].Z} {
				out = binary.LittleEndian.AppendUint32(out, math.Float32bits(float32(v)))
			}
		}
		out = append(out, 0, 0)
	}
	_, err := w.Write(out)
	return err
}
