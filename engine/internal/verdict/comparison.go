package verdict

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/oedbench/oedbench/engine/internal/criterion"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/search"
)

// Ours is the key of the design that is judged, beside those of its baselines.
const Ours = ""

// comparison is the errors of a design and its baselines on the same images.
type comparison struct {
	designs  map[string]design.Outcome
	errors   map[string][]float64 // the RMSE of each image
	findings map[string][]criterion.Findings
	risks    map[string]float64 // on the first images that were added
	blocks   []int              // by image: equal for those that count as one observation
	floor    float64            // an error that nobody can see
	grid     map[string]float64 // by baseline: the part of the logarithm of its error over the design's that comes from the pixel grid
}

// leastVisible is a share of the images' unit.
const leastVisible = 1e-3

func newComparison(own design.Outcome, baselines map[string]design.Outcome, unit float64) *comparison {
	c := &comparison{designs: map[string]design.Outcome{Ours: own}, errors: map[string][]float64{}, risks: map[string]float64{}, floor: leastVisible * unit}
	c.findings = map[string][]criterion.Findings{}
	maps.Copy(c.designs, baselines)
	return c
}

// add scores the designs on an experiment's images too. Designs that are equal are scored once.
func (c *comparison) add(ctx context.Context, x *criterion.Experiment) error {
	keys, scorer := slices.Sorted(maps.Keys(c.designs)), x.Scorer()
	for _, key := range keys {
		same := keys[slices.IndexFunc(keys, func(other string) bool { return other == key || c.designs[other].SameAs(c.designs[key]) })]
		if same != key {
			c.errors[key], c.findings[key], c.risks[key] = c.errors[same], c.findings[same], c.risks[same]
			continue
		}
		found, risk, err := scorer.Score(ctx, c.designs[key])
		if err != nil {
			return err
		}
		c.errors[key], c.findings[key] = append(c.errors[key], criterion.RMSEs(found)...), append(c.findings[key], found...)
		if c.blocks == nil {
			c.risks[key] = risk
		}
	}
	for _, im := range x.Images {
		c.blocks = append(c.blocks, cmp.Or(im.Block, -1-im.Row))
	}
	return nil
}

// sample is paired values: their mean over the images, and their standard deviation over the n blocks.
type sample struct {
	mean, deviation float64
	n               int
}

// compare returns the sample of f(the baseline's error) − f(the design's).
func (c *comparison) compare(baseline string, f func(rmse float64) float64) sample {
	var each, means []float64
	byBlock := map[int][]float64{}
	for i, theirs := range c.errors[baseline] {
		each = append(each, f(theirs)-f(c.errors[Ours][i]))
		byBlock[c.blocks[i]] = append(byBlock[c.blocks[i]], each[i])
	}
	for _, block := range c.blocks {
		if values, isNew := byBlock[block]; isNew {
			means = append(means, stat.Mean(values, nil))
			delete(byBlock, block)
		}
	}
	return sample{stat.Mean(each, nil), stat.StdDev(means, nil), len(means)}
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

// gains returns the logarithms of each usual baseline's error over the design's, less what the pixel grid explains.
func (c *comparison) gains() (gains []sample) {
	for kind := range search.InOrder(c.errors) {
		if kind.Usual {
			gain := c.compare(kind.Key, c.logError)
			gain.mean -= c.grid[kind.Key]
			gains = append(gains, gain)
		}
	}
	return gains
}

func (c *comparison) finding(confidence float64) Finding {
	finding := decide(c.gains(), confidence)
	for kind, theirs := range search.InOrder(c.errors) {
		// If the design is a baseline, even one image shows that. And a gain on most images must not hide a greater loss on a few.
		if kind.Usual && (slices.Equal(c.errors[Ours], theirs) || finding == RealGain && floats.Sum(c.errors[Ours]) >= floats.Sum(theirs)) {
			return NoGain
		}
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

func (c *comparison) quality(key string) Quality {
	q := Quality{Risk: c.risks[key], RMSE: stat.Mean(c.errors[key], nil)}
	for _, rmse := range c.errors[key] {
		q.PSNR += psnr(rmse)
	}
	q.PSNR /= float64(len(c.errors[key]))
	q.GainRMSE = c.compare(key, func(rmse float64) float64 { return rmse }).interval(0.95)
	q.GainPSNR = c.compare(key, func(rmse float64) float64 { return -psnr(rmse) }).interval(0.95)
	g := c.compare(key, c.logError).interval(0.95)
	q.Ratio = Gain{math.Exp(-g.Mean), math.Exp(-g.High), math.Exp(-g.Low)}
	return q
}
