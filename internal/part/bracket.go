package part

import (
	"math"
	"slices"

	"github.com/oedbench/oedbench/internal/format/mesh"
)

// Bracket returns the built-in part, in mm: a machined angle bracket with a brace, a bored boss and a slot, on a foot.
// It lies at 12° to the axes, as nobody aligns a part with a scanner's zero.
func Bracket() *mesh.Mesh {
	m := &mesh.Mesh{Unit: 1}
	// Seen from above, its two arms meet at 73°.
	arm := func(along, across float64) [2]float64 { return turned([2]float64{along, across}, 73) }
	Extrude(m, 0, 9, [][2]float64{{0, 0}, {20, 0}, {20, 2.4}, {0, 2.4}}, [][2]float64{{9, 0.8}, {9, 1.6}, {13, 1.6}, {13, 0.8}})
	Extrude(m, 0, 9, [][2]float64{arm(0, 0), arm(2.4, -2.4), arm(16, -2.4), arm(16, 0)})
	Extrude(m, 0, 7, [][2]float64{{16.2, 2}, {18, 2}, arm(13.4, -2), arm(12.1, -2)})
	Extrude(m, 0, 6, [][2]float64{{7, 2}, {8, 2}, arm(6.6, -2), arm(5.8, -2)})
	Extrude(m, 0, 9, Circle([2]float64{15.2, 8.2}, 2.7), reversed(Circle([2]float64{15.2, 8.2}, 1.4)))
	Extrude(m, 0, 1.5, [][2]float64{{1, 1.8}, {17, 1.8}, arm(13, -1)}, reversed(Circle([2]float64{9.2, 5.4}, 1.2)))
	for i, p := range m.Points {
		at := turned([2]float64{p[0], p[1]}, 12)
		m.Points[i] = mesh.Point{at[0], at[1], p[2]}
	}
	return m
}

func turned(p [2]float64, degrees float64) [2]float64 {
	sin, cos := math.Sincos(degrees * math.Pi / 180)
	return [2]float64{cos*p[0] - sin*p[1], sin*p[0] + cos*p[1]}
}

func reversed(loop [][2]float64) [][2]float64 {
	slices.Reverse(loop)
	return loop
}

// Circle returns a counter-clockwise loop.
func Circle(centre [2]float64, radius float64) (loop [][2]float64) {
	for degrees := 0.0; degrees < 360; degrees += 4 {
		p := turned([2]float64{radius, 0}, degrees)
		loop = append(loop, [2]float64{centre[0] + p[0], centre[1] + p[1]})
	}
	return loop
}

// Extrude adds a prism over each loop to a mesh. A counter-clockwise loop is material, and a clockwise one a hole through another.
func Extrude(m *mesh.Mesh, bottom, top float64, loops ...[][2]float64) {
	for _, loop := range loops {
		first, n := int32(len(m.Points)), int32(len(loop))
		for _, p := range loop {
			m.Points = append(m.Points, mesh.Point{p[0], p[1], bottom}, mesh.Point{p[0], p[1], top})
		}
		for i := range n {
			a, b := first+2*i, first+2*((i+1)%n)
			m.Triangles = append(m.Triangles, [3]int32{a, b, b + 1}, [3]int32{a, b + 1, a + 1})
			if i > 0 && i < n-1 {
				m.Triangles = append(m.Triangles, [3]int32{first, b, a}, [3]int32{first + 1, a + 1, b + 1})
			}
		}
	}
}
