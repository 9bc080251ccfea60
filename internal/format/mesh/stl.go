package mesh

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strings"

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
	if !isBinarySTL(data, int64(len(data))) && (isTextSTL(data) || !bytes.Contains(data[:min(len(data), headBytes)], []byte{0})) {
		return parseTextSTL(data)
	}
	if len(data) < stlHeaderBytes {
		return nil, fmt.Errorf("the STL file is truncated: its %d bytes are less than a header", len(data))
	}
	count, room := stlCount(data), int64(len(data)-stlHeaderBytes)/stlTriangleBytes
	switch {
	case count > room:
		return nil, fmt.Errorf("the STL file is truncated: its header promises %d triangles, and it holds %d", count, room)
	case count > MaxTriangles:
		return nil, errTooMany
	}
	m := &Mesh{Points: make([]Point, 3*count), Triangles: make([][3]int32, count)}
	for i := range m.Points {
		at := stlHeaderBytes + stlTriangleBytes*(i/3) + 12*(1+i%3)
		for axis := range 3 {
			m.Points[i][axis] = float64(math.Float32frombits(binary.LittleEndian.Uint32(data[at+4*axis:])))
		}
		m.Triangles[i/3][i%3] = int32(i)
	}
	return m, nil
}

// parseTextSTL reads one solid or several.
func parseTextSTL(data []byte) (*Mesh, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, errors.New("the STL file is truncated or damaged: it is neither text, nor as long as its header says")
	}
	m, ended := new(Mesh), false
	var corners []int32
	err = eachLine(text, func(words []string) error {
		for i := 0; i < len(words); i++ {
			switch strings.ToLower(words[i]) {
			case "vertex":
				p, err := point(words[i+1:])
				if err != nil {
					return err
				}
				corners, m.Points, ended, i = append(corners, int32(len(m.Points))), append(m.Points, p), false, i+3
			case "endloop":
				if len(corners) < 3 {
					return errors.New("a facet needs three corners")
				}
				if err := m.addPolygon(corners); err != nil {
					return err
				}
				corners = corners[:0]
			case "endsolid", "end":
				ended = true
				return nil // the rest is its name
			}
		}
		return nil
	})
	if err == nil && (!ended || len(corners) > 0) {
		err = errors.New("the STL file is truncated, or not one: its text does not end with endsolid")
	}
	return m, err
}
