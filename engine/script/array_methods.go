package script

import (
	"math"
	"math/bits"
	"slices"

	lua "github.com/yuin/gopher-lua"
)

// arrayMethods follow NumPy: NaN spreads to the result, and so does an empty array's mean.
func arrayMethods() map[string]lua.LGFunction {
	return map[string]lua.LGFunction{
		"abs":  eachValue(math.Abs),
		"sqrt": eachValue(math.Sqrt),
		"log":  eachValue(math.Log),
		"exp":  eachValue(math.Exp),

		"sum":  reduction(array.sum),
		"mean": reduction(array.mean),
		"rms":  reduction(func(x array) float64 { return x.spread(0, 0) }),
		"std":  arrayStd,
		"min":  extreme(-1),
		"max":  extreme(1),
		"dot":  arrayDot,

		"median":     func(l *lua.LState) int { return pushPercentile(l, 50) },
		"percentile": func(l *lua.LState) int { return pushPercentile(l, float64(l.CheckNumber(2))) },
		"sort":       arraySort,

		"slice":  arraySlice,
		"diff":   arrayDiff,
		"cumsum": arrayCumsum,
		"table":  arrayTable,
	}
}

// readArray returns the array that a method is called on, and charges for one pass over it.
func readArray(l *lua.LState) array {
	x := arrayArgument(l, 1)
	machineOf(l).work(float64(len(x) / valuesPerStep))
	return x
}

func reduction(f func(array) float64) lua.LGFunction {
	return func(l *lua.LState) int { return result(l, lua.LNumber(f(readArray(l)))) }
}

func (x array) sum() (sum float64) {
	for _, v := range x {
		sum += v
	}
	return sum
}

func (x array) mean() float64 { return x.sum() / float64(len(x)) }

// spread returns the root of the squared distances from a centre, over the length less ddof.
func (x array) spread(centre, ddof float64) float64 {
	squares := 0.0
	for _, v := range x {
		squares += float64((v - centre) * (v - centre)) // the conversion forbids fusing
	}
	return math.Sqrt(squares / max(0, float64(len(x))-ddof))
}

func arrayStd(l *lua.LState) int {
	x := readArray(l)
	return result(l, lua.LNumber(x.spread(x.mean(), float64(l.OptNumber(2, 0)))))
}

// extreme makes a method that returns the first greatest value times a sign, and its position.
func extreme(sign float64) lua.LGFunction {
	return func(l *lua.LState) int {
		x := readArray(l)
		if len(x) == 0 {
			return result(l, lua.LNumber(math.NaN()))
		}
		best := 0
		for i, v := range x {
			if sign*v > sign*x[best] || math.IsNaN(v) && !math.IsNaN(x[best]) {
				best = i
			}
		}
		l.Push(lua.LNumber(x[best]))
		l.Push(lua.LNumber(best + 1))
		return 2
	}
}

func arrayDot(l *lua.LState) int {
	readArray(l)
	a, b := twoArrays(l)
	sum := 0.0
	for i := range a {
		sum += float64(a[i] * b[i])
	}
	return result(l, lua.LNumber(sum))
}

// pushSorted pushes the values in rising order, with any NaN first.
func pushSorted(l *lua.LState) []float64 {
	x := arrayArgument(l, 1)
	machineOf(l).work(float64(len(x) * bits.Len(uint(len(x))) / valuesPerStep))
	sorted := makeArray(l, len(x))
	copy(sorted, x)
	slices.Sort(sorted)
	return sorted
}

func arraySort(l *lua.LState) int {
	pushSorted(l)
	return 1
}

// pushPercentile interpolates linearly between the two nearest values.
func pushPercentile(l *lua.LState, percent float64) int {
	if !(percent >= 0 && percent <= 100) {
		l.RaiseError("percentile takes a number from 0 to 100, not %g", percent)
	}
	sorted := pushSorted(l)
	if len(sorted) == 0 || math.IsNaN(sorted[0]) {
		return result(l, lua.LNumber(math.NaN()))
	}
	below, share := math.Modf(percent / 100 * float64(len(sorted)-1))
	v := sorted[int(below)]
	if share > 0 {
		v += float64(share * (sorted[int(below)+1] - v))
	}
	return result(l, lua.LNumber(v))
}

// arraySlice takes its positions as string.sub does: both are included, and -1 is the last.
func arraySlice(l *lua.LState) int {
	x := arrayArgument(l, 1)
	position := func(n lua.LNumber) int {
		if n < 0 {
			n += lua.LNumber(len(x) + 1)
		}
		if !(n > 0) {
			return 0
		}
		return int(min(n, lua.LNumber(len(x)+1)))
	}
	from := max(position(l.CheckNumber(2)), 1)
	to := max(min(position(l.OptNumber(3, -1)), len(x)), from-1)
	copy(makeArray(l, to-from+1), x[from-1:to])
	return 1
}

func arrayDiff(l *lua.LState) int {
	x := arrayArgument(l, 1)
	y := makeArray(l, max(0, len(x)-1))
	for i := range y {
		y[i] = x[i+1] - x[i]
	}
	return 1
}

func arrayCumsum(l *lua.LState) int {
	x := arrayArgument(l, 1)
	y := makeArray(l, len(x))
	sum := 0.0
	for i, v := range x {
		sum += v
		y[i] = sum
	}
	return 1
}

func arrayTable(l *lua.LState) int {
	x := readArray(l)
	machineOf(l).allocate(float64(tableCost + holeCost*len(x)))
	return result(l, listTable(l, x))
}
