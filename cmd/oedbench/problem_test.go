package main

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine/tomo"
	"github.com/oedbench/oedbench/internal/fixture"
	"github.com/oedbench/oedbench/internal/format/matfile/mattest"
	"github.com/oedbench/oedbench/internal/linalg/csr"
)

func writeMatrixMarket(t *testing.T, name string, a mat.Matrix) {
	m := csr.FromDense(a)
	var b bytes.Buffer
	fmt.Fprintf(&b, "%%%%MatrixMarket matrix coordinate real general\n%d %d %d\n", m.Rows(), m.Cols, len(m.Ind))
	for i := range m.Rows() {
		ind, val := m.Row(i)
		for e, j := range ind {
			fmt.Fprintln(&b, i+1, j+1, val[e])
		}
	}
	write(t, name, b.Bytes())
}

func row(v ...float64) *mat.Dense { return mat.NewDense(1, len(v), v) }

// writeGoldenProblem writes the golden problem's parts as files, and the whole as problem.mat, with box and mass constraints.
func writeGoldenProblem(t *testing.T, g fixture.Golden) {
	images, height, width := g.Stack()
	n, scanner := height*width, fixture.Must(tomo.NewParallel(height, width, 0))
	views := csr.New(n, 0, 0)
	for _, angle := range g.Angles {
		views.AppendRows(fixture.Must(csr.From(fixture.Must(scanner.View(angle)))), 1)
	}
	a, box, ones := views.Sparse().ToDense(), mat.NewDense(2*n, n, nil), row(slices.Repeat([]float64{1}, n)...)
	for i := range 2 * n {
		box.Set(i, i%n, float64(1-2*(i/n)))
	}
	limits := append(make([]float64, n), slices.Repeat([]float64{-1}, n)...)
	var masses mat.Dense
	masses.Mul(images, ones.T())
	writeMatrixMarket(t, "A.mtx", a)
	writeMatrixMarket(t, "Ci.mtx", box)
	writeMatrixMarket(t, "Ce.mtx", ones)
	writeMatrixMarket(t, "I.mtx", box.Slice(0, n, 0, n))
	write(t, "ci.npy", npyBytes(t, limits, 2*n))
	write(t, "ce.txt", fmt.Appendln(nil, masses.RawMatrix().Data))
	write(t, "rows.npy", npyBytes(t, images.RawMatrix().Data, 3, n))

	columnMajor := func(m *mat.Dense) *mat.Dense {
		var out mat.Dense
		out.Apply(func(i, k int, _ float64) float64 { return m.At(i, k%height*width+k/height) }, m)
		return &out
	}
	whole := map[string]mat.Matrix{
		"A": csr.FromDense(columnMajor(a)).Sparse(), "x_true": columnMajor(images).T(),
		"theta": row(g.Angles...), "n": row(float64(height), float64(width)), "L": &mat.Dense{},
	}
	mattest.Write(t, "plain.mat", whole)
	whole["Ci"], whole["ci"], whole["Ce"] = csr.FromDense(box).Sparse(), row(limits...).T(), ones
	mattest.Write(t, "problem.mat", whole)
	whole["x_true"] = images
	mattest.Write(t, "turned.mat", whole)
	mattest.Write(t, "other.mat", map[string]mat.Matrix{"sinogram": ones})
}

func TestUsersFilesGiveTheGoldenValues(t *testing.T) {
	g := inScratch(t)
	writeGoldenProblem(t, g)
	const operator = "--operator A.mtx --rows-per-view 17 "
	want := map[string]int{
		"golden.npy " + operator:                                                  3,
		"rows.npy " + operator + "--angles 0:3:1 --prior I.mtx":                   3,
		"golden.npy " + operator + "--angles 20.3,71.1,140.7 --constraint nonneg": 2,
		"golden.npy --angles 20.3,71.1,140.7 --ci Ci.mtx --ci-rhs ci.npy":         3,
		"golden.npy " + operator + "--ci I.mtx":                                   2,
		"golden.npy " + operator + "--ce Ce.mtx":                                  1,
		"golden.npy " + operator + "--ce Ce.mtx --ce-rhs ce.txt --constraint box": 4,
		"plain.mat":   3,
		"problem.mat": 4,
	}
	for input, i := range want {
		got := callJSON(t, "risk "+input+" --weights 1,0.7,1.3 --noise 0 --barrier 1e-6 --gradient")
		fixture.Near(t, input, got.Risk, g.Cases[i].Risk, 1e-9)
		fixture.Close(t, input, got.GradientWeights, g.Cases[i].GradientWeights, 1e-7)
	}
	for _, flags := range []string{"--prior gradient", "--prior sample", "--mean 0.4", "--criterion bayes --prior gradient"} {
		want := callJSON(t, "risk golden.npy --angles 20.3,140.7 --noise 0 "+flags).Risk
		fixture.Near(t, flags, callJSON(t, "risk plain.mat --angles 20.3,140.7 --noise 0 "+flags).Risk, want, 1e-8)
	}
	single := callJSON(t, "risk golden.npy --operator A.mtx --rows-per-view 1 --noise 0 --gradient")
	whole := callJSON(t, "risk golden.npy "+operator+"--noise 0 --gradient")
	fixture.Near(t, "the first view's rays together", floats.Sum(single.GradientWeights[:17]), whole.GradientWeights[0], 1e-7)
}

func TestBayes(t *testing.T) {
	g := inScratch(t)
	fixture.Near(t, "risk", callJSON(t, "risk golden.npy --criterion bayes --angles 20.3,71.1,140.7 --weights 1,0.7,1.3 --sigma 2").Risk, g.BayesRisk/4, 1e-10)
	// Streamed images and those in memory are two samples of one set.
	const line = "risk rectangles --size 12 --angles 0,90 --criterion bayes --prior sample "
	fixture.Near(t, "risk", callJSON(t, line+"--prior-samples 5000").Risk, callJSON(t, line+"--count 5000").Risk, 0.03)
	found := callJSON(t, "design shapes --size 12 --views 2 --criterion bayes --prior gradient --effort 40")
	if found.HoldoutRisk != nil || !(found.Risk < found.Baselines["equispaced"].Risk) {
		t.Errorf("got %+v", found)
	}
}
