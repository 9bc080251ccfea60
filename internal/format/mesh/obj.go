package mesh

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/oedbench/oedbench/internal/format/textfile"
)

// parseOBJ reads the vertices and the faces of a Wavefront file. Indices count from 1, or back from the latest vertex.
func parseOBJ(data []byte) (*Mesh, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, errors.New("it is not an OBJ file, which is text")
	}
	m, highest := new(Mesh), 0
	var corners []int32
	err = eachLine(text, func(words []string) error {
		switch strings.ToLower(words[0]) {
		case "v":
			p, err := point(words[1:])
			m.Points = append(m.Points, p)
			return err
		case "surf":
			return errors.New("it holds free-form surfaces; export it as polygons")
		case "f":
		default:
			return nil
		}
		if len(words) < 4 {
			return errors.New("a face needs three corners; the file may be truncated")
		}
		corners = corners[:0]
		for _, word := range words[1:] {
			vertex, _, _ := strings.Cut(word, "/")
			index, err := strconv.Atoi(vertex)
			if index < 0 {
				index += len(m.Points) + 1
			}
			if err != nil || index < 1 || index > math.MaxInt32 {
				return fmt.Errorf("the vertex index %.30q is out of range", vertex)
			}
			corners, highest = append(corners, int32(index-1)), max(highest, index)
		}
		return m.addPolygon(corners)
	})
	if err == nil && highest > len(m.Points) {
		err = fmt.Errorf("the vertex index %d is out of range: there are %d vertices", highest, len(m.Points))
	}
	return m, err
}
