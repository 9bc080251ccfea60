package bench

import "math"

// CostModel predicts the time of a cold gradient on P ranks of one worker, each
// with up to n = ⌈N/P⌉ of N images. It is a model, and no measurement:
//
//	Fixed + n·PerImage + Spread·√(2n·ln P) + ⌈log₂P⌉·Round
//
// The third term is how far the slowest rank is expected to lag. The model
// knows nothing of start-up, of ranks that share a memory bus, or of a busy network.
type CostModel struct {
	// Fixed is what every rank repeats, such as building the views. Spread is the standard deviation of PerImage.
	Fixed    float64 `json:"fixed_seconds"`
	PerImage float64 `json:"per_image_seconds"`
	Spread   float64 `json:"spread_seconds"`
	// Round is one level of the tree of sums: as measured, or that of two messages
	// on a network of 5 µs and 1 GB/s, whichever is longer.
	Round float64 `json:"round_seconds"`

	Predictions []Prediction `json:"predictions"`
}

// Prediction is a value of a CostModel.
type Prediction struct {
	Images  int     `json:"images"`
	Ranks   int     `json:"ranks"`
	Seconds float64 `json:"seconds"`
}

// The network that the model assumes.
const (
	latency   = 5e-6
	bandwidth = 1e9
)

// modelPart says what the cost model takes from a case.
type modelPart int

const (
	allImages modelPart = iota + 1
	oneImage
	oneExchange
)

// newCostModel returns nil unless the cases can separate the cost of an image from the fixed cost.
func newCostModel(cases []Case) *CostModel {
	parts := map[modelPart]Case{}
	for _, c := range cases {
		parts[c.part] = c
	}
	all, one, exchange := parts[allImages], parts[oneImage], parts[oneExchange]
	count, bytes := all.shape[0], all.shape[1]
	if count < 2 || one.Median == 0 {
		return nil
	}
	m := &CostModel{Spread: one.spread, Round: 2*latency + float64(bytes)/bandwidth}
	m.PerImage = min(max((all.Median-one.Median)/float64(count-1), 0), one.Median)
	m.Fixed = one.Median - m.PerImage
	if exchange.Median > 0 {
		m.Round = max(m.Round, exchange.Median/math.Ceil(math.Log2(exchange.x)))
	}
	for i, images := range []int{count, 1000, 10_000} {
		for _, ranks := range []int{1, 2, 4, 10, 30, 100, 300, 1000} {
			if i == 0 || images > count {
				m.Predictions = append(m.Predictions, Prediction{images, ranks, m.seconds(images, ranks)})
			}
		}
	}
	return m
}

func (m *CostModel) seconds(images, ranks int) float64 {
	n, busy := math.Ceil(float64(images)/float64(ranks)), float64(min(ranks, images))
	return m.Fixed + n*m.PerImage + m.Spread*math.Sqrt(2*n*math.Log(busy)) + math.Ceil(math.Log2(float64(ranks)))*m.Round
}
