package phantom

import "math"

const degree = math.Pi / 180

// canvas maps the square [-1, 1]², in which objects are defined, to pixels.
type canvas struct {
	pixels []float64
	size   int
}

func (c canvas) row(i int) []float64 { return c.pixels[i*c.size : (i+1)*c.size] }

// x and y give the centre of a column and of a row.
func (c canvas) x(column int) float64 { return float64(2*column+1)/float64(c.size) - 1 }
func (c canvas) y(row int) float64    { return -c.x(row) }

// offset gives the distance from the left edge to x, in pixels, clipped to the
// canvas. The distance from the top edge to y is offset(-y).
func (c canvas) offset(x float64) float64 {
	return (min(max(x, -1), 1) + 1) * float64(c.size) / 2
}

// columns gives the half-open range of columns whose centres lie in
// [left, right).
func (c canvas) columns(left, right float64) (first, end int) {
	return int(math.Ceil(c.offset(left) - 0.5)), int(math.Ceil(c.offset(right) - 0.5))
}

// rows gives the half-open range of rows whose centres lie in (bottom, top].
func (c canvas) rows(bottom, top float64) (first, end int) { return c.columns(-top, -bottom) }

// fill sets to 1 the pixels of a row whose centres lie in [left, right).
func (c canvas) fill(row int, left, right float64) {
	pixels := c.row(row)
	for j, end := c.columns(left, right); j < end; j++ {
		pixels[j] = 1
	}
}

// markIfBlank sets the pixel that holds (x, y) if nothing is drawn, as happens
// when an object falls between the pixel centres of a tiny canvas.
func (c canvas) markIfBlank(x, y, value float64) {
	pixel := &c.row(int(c.offset(-y)))[int(c.offset(x))]
	if *pixel != 0 {
		return
	}
	for _, v := range c.pixels {
		if v != 0 {
			return
		}
	}
	*pixel = value
}

// ellipse has the centre (x, y) and the semi-axes a and b. The first of them
// is turned anticlockwise from the x axis by tilt radians.
type ellipse struct{ x, y, a, b, tilt float64 }

// linesPerRow is the number of scan lines that sample a row of pixels.
const linesPerRow = 4

// addEllipse adds to each pixel value times the share of it that e covers.
// The share is exact along each scan line, so a skull that is thinner than a
// pixel stays closed.
func (c canvas) addEllipse(e ellipse, value float64) {
	sin, cos := math.Sincos(e.tilt)
	// At the height dy above the centre, the chord has its middle at shear·dy
	// and the half-length aspect·√(top² − dy²).
	top2 := e.a*e.a*sin*sin + e.b*e.b*cos*cos
	shear := (e.a*e.a - e.b*e.b) * sin * cos / top2
	aspect := e.a * e.b / top2
	top := math.Sqrt(top2)

	lines := canvas{size: c.size * linesPerRow}
	for i, end := lines.rows(e.y-top, e.y+top); i < end; i++ {
		dy := lines.y(i) - e.y
		middle, half := e.x+shear*dy, aspect*math.Sqrt(max(top2-dy*dy, 0))
		addSpan(c.row(i/linesPerRow), c.offset(middle-half), c.offset(middle+half), value/linesPerRow)
	}
}

// addSpan adds to row[j] value times the overlap of [j, j+1] and [from, to].
func addSpan(row []float64, from, to, value float64) {
	first, last := min(int(from), len(row)-1), min(int(to), len(row)-1)
	if first == last {
		row[first] += value * (to - from)
		return
	}
	row[first] += value * (float64(first+1) - from)
	inner := row[first+1 : last]
	for j := range inner {
		inner[j] += value
	}
	row[last] += value * (to - float64(last))
}
