package engine

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
)

// leastRaced is the number of images from which some of them can speak for all.
const leastRaced = 12

// heats returns an order of the images, and after how many of them a trial may be cut short. It ends at the last.
func heats(count int, req request) (order, checks []int) {
	switch {
	case req.cutAt > 0:
		return scattered(count), []int{min(req.cutAt, count)}
	case count < leastRaced || req.rival == nil && !req.sample:
		return upTo(count), []int{count} // so that an error names the first image that fails
	case req.sample:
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

// isBeaten reports whether the first images put a trial two standard errors further behind its rival than the
// margin, given the sum of their lags and of the lags' squares. Most moves of a
// search are bad for nearly every image, so this saves most of their cost.
func isBeaten(lag, lagSquared float64, done, count int, margin float64) bool {
	n := float64(done)
	variance := max(0, lagSquared-lag*lag/n) / (n - 1)
	return lag/n-2*math.Sqrt(variance*(1/n-1/float64(count))) > margin
}
