package paper

import (
	"flag"
	"testing"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/phantom"
	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/output/atomicfile"
)

var remake = flag.Bool("remake", false, "draw docs/images/pentagons.png again")

// TestPicture draws the README's picture: designs scored and shown on images that the search has not seen.
func TestPicture(t *testing.T) {
	if !*remake {
		t.Skip("needs -remake")
	}
	all, images, err := newPlan(true).empiricalPart(empiricalPairs, phantom.Pentagons, constraints[box]).problem(0)
	if err != nil {
		t.Fatal(err)
	}
	training, heldOut, err := all.Split(0.2)
	if err != nil {
		t.Fatal(err)
	}
	found := fixture.Must(training.Place(t.Context(), engine.Search{Views: 5}))
	g := gallery{truth: [][]float64{images.RawRowView(heldOut.Indices()[0])}}
	for i, d := range []engine.Design{found.Equispaced.Design, found.Design} {
		scored := point{Angles: d.Angles, Risk: fixture.Must(heldOut.Risk(t.Context(), d))}
		g.columns = append(g.columns, column{[]string{"equispaced", "designed"}[i], scored, firstRows(fixture.Must(heldOut.Reconstruct(t.Context(), d)), 1)})
		t.Logf("%+v", scored)
	}
	if err := atomicfile.Write("../../docs/images/pentagons.png", g.figure().WritePNG); err != nil {
		t.Fatal(err)
	}
}
