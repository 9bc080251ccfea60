package figure

import (
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
)

// Axis is a labelled range of values.
type Axis struct {
	Label string
	Log   bool
	// Min and Max are the range. If both are zero, a line plot takes that of its data.
	Min, Max float64
	// Whole keeps the ticks of a linear axis at whole numbers.
	Whole bool
}

// Fit returns the axis with the range of those values that it can show.
func (a Axis) Fit(values []float64) Axis {
	a.Min, a.Max = math.Inf(1), math.Inf(-1)
	for _, v := range values {
		if a.shows(v) {
			a.Min, a.Max = min(a.Min, v), max(a.Max, v)
		}
	}
	if a.Min > a.Max {
		a.Min, a.Max = 1, 1
	}
	return a
}

func (a Axis) shows(v float64) bool {
	return math.Abs(v) <= math.MaxFloat64 && (v > 0 || !a.Log)
}

// widened gives a range of one value some room.
func (a Axis) widened() Axis {
	switch {
	case a.Max-a.Min > 1e-9*math.Abs(a.Max):
	case a.Log:
		a.Min, a.Max = a.Min/2, a.Max*2
	default:
		room := max(1, math.Abs(a.Max)/10)
		a.Min, a.Max = a.Min-room, a.Max+room
	}
	return a
}

// share returns where v lies in the range, from 0 to 1.
func (a Axis) share(v float64) float64 {
	v = min(max(v, a.Min), a.Max)
	if a.Log {
		return (math.Log(v) - math.Log(a.Min)) / (math.Log(a.Max) - math.Log(a.Min))
	}
	return (v - a.Min) / (a.Max - a.Min)
}

func (a Axis) apply(to *plot.Axis) {
	a = a.widened()
	to.Label.Text, to.Min, to.Max, to.Tick.Marker = a.Label, a.Min, a.Max, plot.ConstantTicks(a.ticks())
	if a.Log {
		to.Scale = plot.LogScale{}
	}
}

func (a Axis) ticks() []plot.Tick {
	if a.Log && a.Max > 5*a.Min {
		return a.logTicks()
	}
	rough := (a.Max - a.Min) / 6
	if a.Whole {
		rough = max(rough, 1)
	}
	unit := math.Pow(10, math.Floor(math.Log10(rough)))
	for _, multiple := range []float64{1, 2, 5, 10} {
		if multiple*unit >= rough {
			return a.ticksEvery(multiple * unit)
		}
	}
	return nil
}

func (a Axis) ticksEvery(step float64) (ticks []plot.Tick) {
	for i := math.Ceil(a.Min / step); i*step <= a.Max; i++ {
		ticks = append(ticks, tick(i*step))
	}
	return ticks
}

// logTicks labels at most some six powers of ten, and in a short range their doubles and halves too.
func (a Axis) logTicks() (ticks []plot.Tick) {
	lo, hi := math.Log10(a.Min), math.Log10(a.Max)
	stride := int(math.Ceil((hi - lo) / 6))
	for power := int(math.Floor(lo)); power <= int(math.Ceil(hi)); power++ {
		for digit := 1; digit <= 9 && (digit == 1 || stride == 1); digit++ {
			t := tick(float64(digit) * math.Pow10(power))
			if (digit != 1 || power%stride != 0) && (hi-lo > 1.8 || digit != 2 && digit != 5) {
				t.Label = ""
			}
			if t.Value >= a.Min && t.Value <= a.Max {
				ticks = append(ticks, t)
			}
		}
	}
	return ticks
}

func tick(v float64) plot.Tick {
	label := strconv.FormatFloat(v, 'g', 12, 64)
	if v == 0 {
		label = "0" // never -0
	} else if math.Abs(v) >= 1e6 {
		label = strconv.FormatFloat(v, 'g', 6, 64)
	}
	return plot.Tick{Value: v, Label: strings.NewReplacer("e-0", "e-", "e+0", "e", "e+", "e").Replace(label)}
}
