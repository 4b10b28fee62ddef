package wavelet

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pulsegraph/pulsegraph/nodes/internal/buffer"
)

// Mode is a way to extend a signal beyond its ends.
type Mode int

// The modes, each shown on the signal a b c.
const (
	Symmetric     Mode = iota // b a | a b c | c b
	Reflect                   // c b | a b c | b a
	Constant                  // a a | a b c | c c
	Zero                      // 0 0 | a b c | 0 0
	Periodic                  // b c | a b c | a b
	Periodization             // c c | a b c c | a b: made even, and with no more coefficients than that
)

var modeNames = []string{"symmetric", "reflect", "constant", "zero", "periodic", "periodization"}

// String returns the mode's name in PyWavelets.
func (m Mode) String() string { return modeNames[m] }

// ParseMode is the inverse of [Mode.String].
func ParseMode(name string) (Mode, error) {
	if i := slices.Index(modeNames, name); i >= 0 {
		return Mode(i), nil
	}
	return 0, fmt.Errorf("unknown mode %.40q; give one of %s", name, strings.Join(modeNames, ", "))
}

// slice returns x[from:to], where the range may pass the ends of x. Only then is scratch used.
func (m Mode) slice(scratch *[]float64, x []float64, from, to int) []float64 {
	if from >= 0 && to <= len(x) {
		return x[from:to]
	}
	y := buffer.Resize(scratch, to-from)
	for i := from; i < to; {
		if i >= 0 && i < len(x) {
			i += copy(y[i-from:], x[i:])
		} else {
			y[i-from] = m.beyond(x, i)
			i++
		}
	}
	return y
}

// beyond returns the value at an index outside x, which is not empty.
func (m Mode) beyond(x []float64, i int) float64 {
	n := len(x)
	switch m {
	case Symmetric:
		i = modulo(i, 2*n)
		return x[min(i, 2*n-1-i)]
	case Reflect:
		i = modulo(i, max(2*n-2, 1))
		return x[min(i, 2*n-2-i)]
	case Constant:
		return x[min(max(i, 0), n-1)]
	case Periodic:
		return x[modulo(i, n)]
	case Periodization:
		return x[min(modulo(i, n+n%2), n-1)]
	}
	return 0
}

func modulo(i, n int) int {
	if i < -n || i >= n {
		i %= n
	}
	if i < 0 {
		i += n
	}
	return i
}
