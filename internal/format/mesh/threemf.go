package mesh

import (
	"archive/zip"
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

// A 3MF file is a zip archive of XML models. The root model's build places objects. An object is a mesh, or
// places other objects, which may be in another model of the archive.

var threeMFUnits = map[string]float64{"": 1, "micron": 1e-3, "millimeter": 1, "centimeter": 10, "inch": 25.4, "foot": 304.8, "meter": 1000}

// maxNesting bounds objects within objects, and so ends a circle of them.
const maxNesting = 32

// transform maps a point p to p[0]·t[0] + p[1]·t[1] + p[2]·t[2] + t[3].
type transform [4]Point

var identity = transform{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}

func (t transform) apply(p Point, shift float64) (q Point) {
	for axis := range q {
		q[axis] = p[0]*t[0][axis] + p[1]*t[1][axis] + p[2]*t[2][axis] + shift*t[3][axis]
	}
	return q
}

// after returns the transform that does inner first.
func (t transform) after(inner transform) transform {
	return transform{t.apply(inner[0], 0), t.apply(inner[1], 0), t.apply(inner[2], 0), t.apply(inner[3], 1)}
}

func (t transform) mirrors() bool {
	a, b, c := t[0], t[1], t[2]
	return a[0]*(b[1]*c[2]-b[2]*c[1])-a[1]*(b[0]*c[2]-b[2]*c[0])+a[2]*(b[0]*c[1]-b[1]*c[0]) < 0
}

type placement struct {
	path, id string
	transform
}

type object struct {
	Mesh
	parts []placement
}

type model struct {
	unit    float64
	objects map[string]*object
	build   []placement
}

type archive struct {
	files      []*zip.File
	models     map[string]*model
	unpacked   uint64
	placements int
	whole      Mesh
}

func isModel(f *zip.File) bool { return strings.HasSuffix(strings.ToLower(f.Name), ".model") }

func parse3MF(data []byte) (*Mesh, error) {
	z, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // nothing is written
		return nil, fmt.Errorf("the 3MF file is truncated, or not a zip archive: %w", err)
	}
	a := &archive{files: z.File, models: map[string]*model{}}
	path := a.rootPath()
	root, err := a.model(path)
	if err != nil {
		return nil, err
	}
	a.whole.Unit = root.unit
	return &a.whole, a.place(root.build, path, identity, 0)
}

// rootPath returns the model that the relationships name, or else the first one.
func (a *archive) rootPath() string {
	path := "3D/3dmodel.model"
	if i := slices.IndexFunc(a.files, isModel); i >= 0 {
		path = a.files[i].Name
	}
	_ = a.eachElement("_rels/.rels", func(name string, attribute func(string) string) error { // the guess stands if there are none
		if name == "Relationship" && strings.HasSuffix(attribute("Type"), "/3dmodel") {
			path = attribute("Target")
		}
		return nil
	})
	return path
}

// eachElement calls f for the start of each XML element of a member, with a function that gives its attributes.
func (a *archive) eachElement(path string, f func(name string, attribute func(string) string) error) error {
	i := slices.IndexFunc(a.files, func(f *zip.File) bool {
		return strings.EqualFold(strings.TrimPrefix(f.Name, "/"), strings.TrimPrefix(path, "/"))
	})
	if i < 0 {
		return fmt.Errorf("the 3MF archive has no %.80q", path)
	}
	// The reader fails on more bytes than a member claims.
	if a.unpacked += min(a.files[i].UncompressedSize64, MaxUnpackedBytes+1); a.unpacked > MaxUnpackedBytes {
		return errors.New("it unpacks to more than the limit of 1 GiB; export it with a coarser tolerance")
	}
	r, err := a.files[i].Open()
	if err == nil {
		defer func() { _ = r.Close() }()
	}
	var element xml.StartElement
	attribute := func(name string) string {
		if k := slices.IndexFunc(element.Attr, func(at xml.Attr) bool { return at.Name.Local == name }); k >= 0 {
			return strings.TrimSpace(element.Attr[k].Value)
		}
		return ""
	}
	for decoder := xml.NewDecoder(r); err == nil; {
		var token xml.Token
		token, err = decoder.Token()
		if start, ok := token.(xml.StartElement); ok {
			element = start
			if err := f(start.Name.Local, attribute); err != nil {
				return err
			}
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return fmt.Errorf("the 3MF file is truncated or damaged: %w", err)
}

func (a *archive) model(path string) (*model, error) {
	if m := a.models[path]; m != nil {
		return m, nil
	}
	m, current := &model{unit: 1, objects: map[string]*object{}}, new(object)
	a.models[path] = m
	return m, a.eachElement(path, func(name string, attribute func(string) string) (err error) {
		switch name {
		case "model":
			if m.unit = threeMFUnits[attribute("unit")]; m.unit == 0 {
				return fmt.Errorf("unknown unit %.30q", attribute("unit"))
			}
		case "object":
			current = new(object)
			m.objects[attribute("id")] = current
			if kind := attribute("type"); kind == "support" || kind == "solidsupport" {
				current = new(object) // it is no part of the part
			}
		case "vertex":
			var p Point
			p, err = point([]string{attribute("x"), attribute("y"), attribute("z")})
			current.Points = append(current.Points, p)
		case "triangle":
			var corners [3]int32
			for i, key := range []string{"v1", "v2", "v3"} {
				index, err := strconv.Atoi(attribute(key))
				if err != nil || index < 0 || index >= len(current.Points) {
					return fmt.Errorf("the vertex index %.30q is out of range: its object has %d vertices", attribute(key), len(current.Points))
				}
				corners[i] = int32(index)
			}
			return current.addPolygon(corners[:])
		case "component":
			current.parts, err = appendPlacement(current.parts, attribute)
		case "item":
			m.build, err = appendPlacement(m.build, attribute)
		}
		return err
	})
}

func appendPlacement(list []placement, attribute func(string) string) (_ []placement, err error) {
	p, words := placement{attribute("path"), attribute("objectid"), identity}, strings.Fields(attribute("transform"))
	if len(words) != 0 && len(words) != 12 {
		return nil, fmt.Errorf("a transform has %d numbers, and needs 12", len(words))
	}
	for i := 0; i < len(words) && err == nil; i += 3 {
		p.transform[i/3], err = point(words[i:])
	}
	return append(list, p), err
}

// place adds some objects of the model at that path to the whole mesh.
func (a *archive) place(list []placement, path string, outer transform, depth int) error {
	const maxPlacements = 1 << 20
	for _, p := range list {
		m, err := a.model(cmp.Or(p.path, path))
		if err != nil {
			return err
		}
		o, t := m.objects[p.id], outer.after(p.transform)
		a.placements++
		switch {
		case o == nil:
			return fmt.Errorf("it places the object %.30q, which it does not hold", p.id)
		case depth > maxNesting || a.placements > maxPlacements:
			return errors.New("its objects hold themselves, or are too many")
		case len(a.whole.Triangles)+len(o.Triangles) > MaxTriangles || len(a.whole.Points)+len(o.Points) > 3*MaxTriangles:
			return errTooMany
		}
		first := int32(len(a.whole.Points))
		for _, at := range o.Points {
			a.whole.Points = append(a.whole.Points, t.apply(at, 1))
		}
		for _, c := range o.Triangles {
			if t.mirrors() {
				c[1], c[2] = c[2], c[1]
			}
			a.whole.Triangles = append(a.whole.Triangles, [3]int32{first + c[0], first + c[1], first + c[2]})
		}
		if err := a.place(o.parts, cmp.Or(p.path, path), t, depth+1); err != nil {
			return err
		}
	}
	return nil
}
