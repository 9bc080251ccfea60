package phantom

import "math"

const (
	// The distance from a polygon's centre to an edge lies in this range.
	minApothem, maxApothem = 0.24, 0.56

	// reach bounds the coordinates of every polygon and shape.
	reach = 0.94

	// pentagonRadius is a regular pentagon's circumradius for apothem 1:
	// 1/cos 36°, rounded up.
	pentagonRadius = 1.25
)

// pentagonNormals holds the outward unit normals. None is vertical, so every
// edge bounds a row from the left or from the right.
var pentagonNormals = func() (normals [5]struct{ x, y float64 }) {
	for k := range normals {
		normals[k].y, normals[k].x = math.Sincos(float64(27+72*k) * degree)
	}
	return normals
}()

func paintRectangle(c canvas, r random) {
	halfWidth, halfHeight := r.uniform(minApothem, maxApothem), r.uniform(minApothem, maxApothem)
	x, y := r.within(reach-halfWidth), r.within(reach-halfHeight)
	for i, end := c.rows(y-halfHeight, y+halfHeight); i < end; i++ {
		c.fill(i, x-halfWidth, x+halfWidth)
	}
	c.markIfBlank(x, y, 1)
}

func paintPentagon(c canvas, r random) {
	apothem := r.uniform(minApothem, maxApothem)
	radius := pentagonRadius * apothem
	x, y := r.within(reach-radius), r.within(reach-radius)
	for i, end := c.rows(y-radius, y+radius); i < end; i++ {
		dy := c.y(i) - y
		left, right := -radius, radius
		for _, n := range pentagonNormals {
			edge := (apothem - n.y*dy) / n.x
			if n.x > 0 {
				right = min(right, edge)
			} else {
				left = max(left, edge)
			}
		}
		c.fill(i, x+left, x+right)
	}
	c.markIfBlank(x, y, 1)
}
