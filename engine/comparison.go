package engine

import (
	"context"
	"math"
	"reflect"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// comparison is the errors of some designs on the same images: the design that is judged, its baselines, and maybe others.
type comparison struct {
	errors  [][]float64 // the RMSE, by design and image
	risks   []float64   // by design, for the first images that were added
	blocks  []int       // by image: equal for neighbours in one block
	hasBand bool        // a third baseline follows the equispaced and the golden-angle one
	floor   float64     // an error that nobody can see
	grid    float64     // the logarithm of the equispaced baseline's error over the design's on the controls; not negative
}

// add scores the designs on a problem's images too.
func (c *comparison) add(ctx context.Context, p *Problem, designs []Outcome) error {
	risks := make([]float64, len(designs))
	for i, d := range designs {
		if same := slices.IndexFunc(designs, func(other Outcome) bool { return reflect.DeepEqual(other, d) }); same >= 0 && same < i {
			c.errors[i], risks[i] = slices.Clone(c.errors[same]), risks[same]
			continue
		}
		values, risk, err := p.rmse(ctx, d)
		if err != nil {
			return err
		}
		c.errors[i], risks[i] = append(c.errors[i], values...), risk
	}
	if c.risks == nil {
		c.risks = risks
	}
	for _, im := range p.x.Images {
		block, ok := p.blocks[im.Row]
		if !ok {
			block = -1 - im.Row
		}
		c.blocks = append(c.blocks, block)
	}
	return nil
}

// control scores the design and the equispaced baseline on the controls.
func (c *comparison) control(ctx context.Context, controls *Problem, designs []Outcome) error {
	on := comparison{errors: make([][]float64, len(designs)), floor: c.floor}
	if err := on.add(ctx, controls, designs); err != nil {
		return err
	}
	c.grid = max(0, on.compare(1, on.logError).mean)
	return nil
}

// sample is paired values: their mean over the images, and their standard deviation over the n blocks.
type sample struct {
	mean, deviation float64
	n               int
}

// compare returns the sample of f(the baseline's error) − f(the design's).
func (c *comparison) compare(baseline int, f func(rmse float64) float64) sample {
	var each, byBlock []float64
	first := 0
	for i, theirs := range c.errors[baseline] {
		each = append(each, f(theirs)-f(c.errors[0][i]))
		if i+1 == len(c.blocks) || c.blocks[i+1] != c.blocks[i] {
			byBlock, first = append(byBlock, stat.Mean(each[first:], nil)), i+1
		}
	}
	return sample{stat.Mean(each, nil), stat.StdDev(byBlock, nil), len(byBlock)}
}

// interval is Student's.
func (s sample) interval(confidence float64) Gain {
	half := math.Inf(1)
	if n := float64(s.n); n > 1 {
		half = distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile((1+confidence)/2) * stat.StdErr(s.deviation, n)
	}
	return Gain{s.mean, s.mean - half, s.mean + half}
}

func (c *comparison) logError(rmse float64) float64 { return math.Log(math.Hypot(rmse, c.floor)) }

// gains returns the logarithms of each baseline's error over the design's, less what the pixel grid explains.
func (c *comparison) gains() []sample {
	var gains []sample
	for baseline := range c.baselines() {
		gains = append(gains, c.compare(1+baseline, c.logError))
	}
	gains[0].mean -= c.grid
	return gains
}

func (c *comparison) baselines() int {
	if c.hasBand {
		return 3
	}
	return 2
}

func (c *comparison) finding(confidence float64) Finding {
	ours, baselines := c.errors[0], c.errors[1:][:c.baselines()]
	if slices.ContainsFunc(baselines, func(theirs []float64) bool { return slices.Equal(ours, theirs) }) {
		return NoGain // the design is a baseline, which even one image shows
	}
	finding := decide(c.gains(), confidence)
	// A gain on most images must not hide a greater loss on a few.
	if finding == RealGain && slices.ContainsFunc(baselines, func(theirs []float64) bool { return floats.Sum(ours) >= floats.Sum(theirs) }) {
		return NoGain
	}
	return finding
}

func decide(gains []sample, confidence float64) Finding {
	finding, worthwhile := RealGain, -math.Log(1-WorthwhileGain)
	for _, s := range gains {
		switch g := s.interval(confidence); {
		case g.High < worthwhile:
			return NoGain
		case g.Low <= worthwhile:
			finding = TooFewImages
		}
	}
	return finding
}

const mostNeeded = 10_000

// needed returns the number of images that would tell, if their gains had the same mean and spread.
// One block shows no spread, and three are the fewest with which Student's interval is of any use.
func (c *comparison) needed() int {
	gains := c.gains()
	blocks, perBlock := gains[0].n, float64(len(c.blocks))/float64(gains[0].n)
	more := 2
	if blocks > 1 {
		more = 1 + sort.Search(mostNeeded, func(i int) bool {
			for k := range gains {
				gains[k].n = blocks + 1 + i
			}
			return decide(gains, 0.95) != TooFewImages
		})
	}
	return min(mostNeeded, int(math.Ceil(float64(blocks+more)*perBlock)))
}

func psnr(rmse float64) float64 { return min(200, -20*math.Log10(rmse)) }

func (c *comparison) quality(i int) Quality {
	q := Quality{Risk: c.risks[i], RMSE: stat.Mean(c.errors[i], nil)}
	for _, rmse := range c.errors[i] {
		q.PSNR += psnr(rmse)
	}
	q.PSNR /= float64(len(c.errors[i]))
	q.GainRMSE = c.compare(i, func(rmse float64) float64 { return rmse }).interval(0.95)
	q.GainPSNR = c.compare(i, func(rmse float64) float64 { return -psnr(rmse) }).interval(0.95)
	g := c.compare(i, c.logError).interval(0.95)
	q.Ratio = Gain{math.Exp(-g.Mean), math.Exp(-g.High), math.Exp(-g.Low)}
	return q
}

func (c *comparison) verdict() Verdict {
	v := Verdict{Images: len(c.blocks), Blocks: c.gains()[0].n, Design: c.quality(0), Equispaced: c.quality(1), GoldenAngle: c.quality(2), Finding: c.finding(0.95)}
	v.Real, v.GridGain = v.Finding == RealGain, 1-math.Exp(-c.grid)
	if v.Finding == TooFewImages {
		v.Needed = c.needed()
	}
	return v
}
