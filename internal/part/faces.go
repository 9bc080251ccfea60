package part

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/internal/rigid"
)

// Mesh is a closed surface.
type Mesh struct {
	Points    []r3.Vec
	Triangles [][3]int32
}

// Mesh returns the solid's surface, with its faces outwards. The caller must not change it.
func (s *Solid) Mesh() Mesh {
	m, sum := Mesh{s.points, s.triangles}, 0.0
	for _, t := range s.triangles {
		sum += r3.Dot(s.areaOf(t), s.points[t[0]])
	}
	if sum < 0 {
		m.Triangles = nil
		for _, t := range s.triangles {
			m.Triangles = append(m.Triangles, [3]int32{t[0], t[2], t[1]})
		}
	}
	return m
}

// Moved returns the mesh in a pose.
func (m Mesh) Moved(pose rigid.Pose) Mesh {
	m.Points = slices.Clone(m.Points)
	for i, p := range m.Points {
		m.Points[i] = pose.Move(p)
	}
	return m
}

// Simplified merges the points in each cube of that side into their mean. The surface stays closed.
func (m Mesh) Simplified(side float64) (simple Mesh) {
	places, merged, counts := map[[3]int32]int32{}, make([]int32, len(m.Points)), []float64(nil)
	for i, p := range m.Points {
		key := [3]int32{int32(math.Floor(p.X / side)), int32(math.Floor(p.Y / side)), int32(math.Floor(p.Z / side))}
		place, known := places[key]
		if !known {
			place, simple.Points, counts = int32(len(counts)), append(simple.Points, r3.Vec{}), append(counts, 0)
			places[key] = place
		}
		counts[place]++
		merged[i], simple.Points[place] = place, r3.Add(simple.Points[place], r3.Scale(1/counts[place], r3.Sub(p, simple.Points[place])))
	}
	for _, t := range m.Triangles {
		if a, b, c := merged[t[0]], merged[t[1]], merged[t[2]]; a != b && b != c && c != a {
			simple.Triangles = append(simple.Triangles, [3]int32{a, b, c})
		}
	}
	return simple
}

// Normals returns those of the mesh's large flat faces, the largest first. Parallel faces count as one, whichever way they face.
func (m Mesh) Normals() (normals []r3.Vec) {
	const steps, leastShare = 50, 0.03 // of a normal's coordinates, and of the surface
	places, sums, whole := map[[3]int]int{}, []r3.Vec(nil), 0.0
	for _, t := range m.Triangles {
		a := m.Points[t[0]]
		area := r3.Cross(r3.Sub(m.Points[t[1]], a), r3.Sub(m.Points[t[2]], a))
		if r3.Dot(area, r3.Vec{X: 0.31, Y: 0.53, Z: 0.79}) < 0 { // no usual face is at right angles to that
			area = r3.Scale(-1, area)
		}
		if area == (r3.Vec{}) {
			continue
		}
		n := r3.Scale(steps, r3.Unit(area))
		key := [3]int{int(math.Round(n.X)), int(math.Round(n.Y)), int(math.Round(n.Z))}
		if _, known := places[key]; !known {
			places[key], sums = len(sums), append(sums, r3.Vec{})
		}
		sums[places[key]], whole = r3.Add(sums[places[key]], area), whole+r3.Norm(area)
	}
	slices.SortStableFunc(sums, func(a, b r3.Vec) int { return cmp.Compare(r3.Norm2(b), r3.Norm2(a)) })
	for _, sum := range sums {
		if r3.Norm(sum) > leastShare*whole {
			normals = append(normals, r3.Unit(sum))
		}
	}
	return normals
}

// Settle returns the direction that points down once a body has toppled over and come to rest. It begins with that direction down.
// The points are those of its surface, from its centre of mass.
//
// The body rolls about the nearest place of its contacts to the foot of its centre, until another point touches. That only lowers the centre.
func Settle(points []r3.Vec, down r3.Vec) r3.Vec {
	lowest := slices.MaxFunc(points, func(a, b r3.Vec) int { return cmp.Compare(r3.Dot(a, down), r3.Dot(b, down)) })
	contacts, tiny := []r3.Vec{lowest}, 1e-7*r3.Norm(lowest)
	const mostRolls = 400
	for range mostRolls {
		foot := r3.Scale(r3.Dot(contacts[0], down), down)
		var pivot r3.Vec
		if pivot, contacts = nearestIn(contacts, foot); r3.Norm(r3.Sub(foot, pivot)) <= tiny {
			break
		}
		ahead, least, next := r3.Unit(r3.Sub(foot, pivot)), math.Inf(1), pivot
		for _, p := range points {
			if reach, gap := r3.Dot(r3.Sub(p, pivot), ahead), r3.Dot(r3.Sub(pivot, p), down); reach > tiny && (max(gap, 0)+tiny)/reach < least {
				least, next = (max(gap, 0)+tiny)/reach, p
			}
		}
		if next == pivot {
			break
		}
		reach, gap := r3.Dot(r3.Sub(next, pivot), ahead), r3.Dot(r3.Sub(pivot, next), down)
		down, contacts = r3.Unit(r3.Add(r3.Scale(reach, down), r3.Scale(max(gap, 0), ahead))), append(contacts, next)
	}
	return down
}

// nearestIn returns the place of a point, an edge or a triangle that is nearest to p, which is in its plane. It also returns the corners that this place needs.
func nearestIn(corners []r3.Vec, p r3.Vec) (nearest r3.Vec, needed []r3.Vec) {
	nearest, needed = corners[0], corners[:1:1]
	inside := 0
	for i, a := range corners {
		b, c := corners[(i+1)%len(corners)], corners[(i+2)%len(corners)]
		edge := r3.Sub(b, a)
		if edge == (r3.Vec{}) {
			continue
		}
		if r3.Dot(r3.Cross(edge, r3.Sub(p, a)), r3.Cross(edge, r3.Sub(c, a))) > 0 {
			inside++
		}
		share := min(max(r3.Dot(r3.Sub(p, a), edge)/r3.Norm2(edge), 0), 1)
		if at := r3.Add(a, r3.Scale(share, edge)); r3.Norm2(r3.Sub(p, at)) < r3.Norm2(r3.Sub(p, nearest)) {
			if nearest, needed = at, []r3.Vec{a, b}; share == 1 {
				needed = needed[1:]
			} else if share == 0 {
				needed = needed[:1]
			}
		}
	}
	if inside == 3 {
		return p, corners
	}
	return nearest, needed
}

// Rests reports whether a body stays with that direction down, even if it is tipped by a few degrees to any side.
func Rests(points []r3.Vec, down r3.Vec) bool {
	const tip, same = 0.05, 1 // radians, and degrees
	sides := rigid.Upright(down, rigid.Axis(0))
	for k := range 4 {
		if rigid.Degrees(Settle(points, r3.Unit(r3.Add(down, r3.Scale(tip*float64(k/2*2-1), rigid.Vec(sides[k%2]))))), down) > same {
			return false
		}
	}
	return true
}
