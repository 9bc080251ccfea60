package numlist

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
)

// stopTolerance is the share of a step within which a value counts as the
// stop, so that a rounded step such as 180/7 does not add a last value.
const stopTolerance = 1e-6

// parseRange reads start:stop:step. It works in exact fractions, so each value
// is what typing it in decimal would give.
func parseRange(spec string) ([]float64, error) {
	fields := strings.Split(tidy(spec), ":")
	if len(fields) != 3 {
		return nil, errors.New("write start:stop:step, such as 0:180:1")
	}
	var parts [3]float64
	for i, field := range fields {
		var err error
		if parts[i], err = parseNumber(field); err != nil {
			return nil, err
		}
	}
	start, stop, step := parts[0], parts[1], parts[2]
	count, err := countSteps(start, stop, step)
	if err != nil {
		return nil, err
	}
	return progression(decimal(start), decimal(step), count), nil
}

func countSteps(start, stop, step float64) (int, error) {
	if step == 0 {
		return 0, errors.New("the step is zero")
	}
	span := new(big.Rat).Sub(decimal(stop), decimal(start))
	steps, _ := span.Quo(span, decimal(step)).Float64()
	count := max(1, math.Ceil(steps-stopTolerance))
	switch {
	case start == stop:
		return 0, errors.New("it is empty, as the stop is left out; the order is start:stop:step")
	case (stop > start) != (step > 0):
		return 0, errors.New("it is reversed: the step leads away from the stop; the order is start:stop:step")
	case count > maxValues:
		return 0, errTooMany
	case count <= 2 && 0 < stop && stop < step:
		return 0, fmt.Errorf("it looks like MATLAB's start:step:stop; write %g:%g:%g, which leaves out the stop, or list the values", start, step, stop)
	}
	return int(count), nil
}

// decimal returns the shortest decimal fraction that rounds to the finite v.
func decimal(v float64) *big.Rat {
	r, _ := new(big.Rat).SetString(strconv.FormatFloat(v, 'e', -1, 64))
	return r
}

// progression returns start + i·step for i below count, each rounded once.
func progression(start, step *big.Rat, count int) []float64 {
	numerator := new(big.Int).Mul(start.Num(), step.Denom())
	increment := new(big.Int).Mul(step.Num(), start.Denom())
	denominator := new(big.Float).SetInt(new(big.Int).Mul(start.Denom(), step.Denom()))
	exact, quotient := new(big.Float), new(big.Float).SetPrec(53)
	values := make([]float64, count)
	for i := range values {
		values[i], _ = quotient.Quo(exact.SetPrec(0).SetInt(numerator), denominator).Float64()
		numerator.Add(numerator, increment)
	}
	return values
}
