package part

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/format/mesh"
)

// inEveryFormat returns a mesh's files by their names.
func inEveryFormat(m *mesh.Mesh) map[string][]byte {
	points := func(format string) (text string) {
		for _, p := range m.Points {
			text += fmt.Sprintf(format, p[0], p[1], p[2])
		}
		return text
	}
	triangles := func(format string, first int32) (text string) {
		for _, t := range m.Triangles {
			text += fmt.Sprintf(format, t[0]+first, t[1]+first, t[2]+first)
		}
		return text
	}
	text, packed := "solid\n", binary.LittleEndian.AppendUint32(make([]byte, 80), uint32(len(m.Triangles)))
	for _, t := range m.Triangles {
		text, packed = text+"facet normal 0 0 0\nouter loop\n", append(packed, make([]byte, 12)...)
		for _, corner := range t {
			p := m.Points[corner]
			text += fmt.Sprintln("vertex", p[0], p[1], p[2])
			packed = fixture.Must(binary.Append(packed, binary.LittleEndian, []float32{float32(p[0]), float32(p[1]), float32(p[2])}))
		}
		text, packed = text+"endloop\nendfacet\n", append(packed, 0, 0)
	}
	var archive bytes.Buffer
	z := zip.NewWriter(&archive)
	fixture.Must(fmt.Fprintf(fixture.Must(z.Create("3D/3dmodel.model")),
		`<model><resources><object id="1"><mesh><vertices>%s</vertices><triangles>%s</triangles></mesh></object></resources><build><item objectid="1"/></build></model>`,
		points(`<vertex x="%g" y="%g" z="%g"/>`), triangles(`<triangle v1="%d" v2="%d" v3="%d"/>`, 0)))
	return map[string][]byte{
		"text.stl": []byte(text + "endsolid\n"), "binary.stl": packed, "a.3mf": fixture.Must(archive.Bytes, z.Close())(),
		"a.obj": []byte(points("v %g %g %g\n") + triangles("f %d %d %d\n", 1)),
		"a.ply": fmt.Appendf(nil, "ply\nformat ascii 1.0\nelement vertex %d\nproperty float x\nproperty float y\nproperty float z\nelement face %d\nproperty list uchar int vertex_indices\nend_header\n%s%s",
			len(m.Points), len(m.Triangles), points("%g %g %g\n"), triangles("3 %d %d %d\n", 0)),
	}
}

func TestAPartKeepsItsHand(t *testing.T) {
	// Its edges of 4, 8 and 16 lie along x, y and z. From the middle of its box, its centroid is a quarter of each back.
	m := &mesh.Mesh{Points: []mesh.Point{{0, 0, 0}, {4, 0, 0}, {0, 8, 0}, {0, 0, 16}}, Triangles: [][3]int32{{0, 2, 1}, {0, 1, 3}, {0, 3, 2}, {1, 2, 3}}}
	for name, data := range inEveryFormat(m) {
		path := filepath.Join(t.TempDir(), name)
		if err := os.WriteFile(path, data, 0o666); err != nil {
			t.Fatal(err)
		}
		for up, want := range []r3.Vec{{X: -2, Y: -4, Z: -1}, {X: -4, Y: -1, Z: -2}, {X: -1, Y: -2, Z: -4}} {
			s := fixture.Must(NewSolid(fixture.Must(mesh.Read(path)), up, 1))
			g, centroid := s.Fit(32, 0, true), r3.Vec{}
			values := make([]float64, g.Count())
			s.Draw(values, g, Pose{}, 0)
			g.eachVoxel(func(i, slice, row, col int) {
				centroid = r3.Add(centroid, r3.Scale(values[i], g.Centre(slice, row, col)))
			})
			if centroid = r3.Scale(g.Pixel*g.Pixel*g.Pixel/enclosed(m), centroid); r3.Norm(r3.Sub(centroid, want)) > 0.1 {
				t.Errorf("%s, with the axis %d up: the centroid is at %v, want %v", name, up, centroid, want)
			}
		}
	}
}
