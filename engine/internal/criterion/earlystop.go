package criterion

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/oedbench/oedbench/engine/internal/design"
)

// With fewer images than this, every one is evaluated.
const minImagesToStopEarly = 12

// earlyStopSchedule returns the order in which to evaluate the images, and the counts of images after which a trial
// may stop. It stops after the last count in any case.
func earlyStopSchedule(count int, req design.Request) (order, checks []int) {
	switch {
	case req.CutAt > 0:
		return scattered(count), []int{min(req.CutAt, count)}
	case count < minImagesToStopEarly || req.Rival == nil && !req.Sample:
		return upTo(count), []int{count} // so that an error names the first image that fails
	case req.Sample:
		return scattered(count), []int{max(8, count/5)}
	}
	for check := 4; check < count; check += max(2, check/4*2) {
		checks = append(checks, check)
	}
	return scattered(count), append(checks, count)
}

func upTo(n int) []int {
	places := make([]int, n)
	for i := range places {
		places[i] = i
	}
	return places
}

// scattered orders the places below n by their reversed bits, so that the first few are spread over a stack.
func scattered(n int) []int {
	order := upTo(n)
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(bits.Reverse(uint(a)), bits.Reverse(uint(b))) })
	return order
}

// isBeaten reports whether a trial's risk is above its rival's plus the margin, by two standard errors.
// sum and squares add up the differences from the rival, and their squares, over the first done of count images.
// Most moves of a search are bad for nearly every image, so this saves most of their cost.
func isBeaten(sum, squares float64, done, count int, margin float64) bool {
	n := float64(done)
	variance := max(0, squares-sum*sum/n) / (n - 1)
	return sum/n-2*math.Sqrt(variance*(1/n-1/float64(count))) > margin
}
