package noise

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	mains        = 50  // hertz
	pinkFloor    = 0.1 // hertz; the spectrum levels off below it
	pinkSpacing  = 3   // ratio between neighbouring corner frequencies
	impulseRate  = 5   // a second, on average
	driftTones   = 6
	slowestDrift = 0.05 // hertz
	fastestDrift = 0.4
)

// Kinds returns the names of the noises that can be generated.
func Kinds() []string { return []string{"white", "pink", "impulse", "rayleigh", "hum", "drift"} }

// generator yields noise with a mean of 0 and a variance of 1 from its first sample on.
type generator struct {
	draw   func(index int64) float64
	source rand.PCG
	levels []float64 // of the processes that add up to pink noise
	stored int       // how many levels the layout has
}

func newGenerator(kind string, rate, hum float64, seed uint64) (*generator, error) {
	g := &generator{}
	g.source.Seed(seed, 0x6e6f697365) // a stream of its own, unrelated to other uses of the seed
	random := rand.New(&g.source)
	switch kind {
	case "white":
		g.draw = func(int64) float64 { return random.NormFloat64() }
	case "pink":
		g.draw = g.pink(random, rate)
		g.stored = storedLevels(rate)
	case "impulse":
		chance := min(impulseRate/rate, 0.1)
		height := math.Sqrt(3 / chance)
		g.draw = func(int64) float64 {
			if random.Float64() >= chance {
				return 0
			}
			return height * (2*random.Float64() - 1)
		}
	case "rayleigh":
		g.draw = func(int64) float64 {
			return (math.Sqrt(random.ExpFloat64()) - math.SqrtPi/2) / math.Sqrt(1-math.Pi/4)
		}
	case "hum":
		return g, g.tones(random, rate, hum)
	case "drift":
		frequencies := make([]float64, driftTones)
		for i := range frequencies {
			frequencies[i] = slowestDrift * math.Pow(fastestDrift/slowestDrift, (float64(i)+random.Float64())/driftTones)
		}
		return g, g.tones(random, rate, frequencies...)
	default:
		return nil, engine.Unknown("noise", kind, Kinds())
	}
	return g, nil
}

// pink sums first-order processes of equal variance whose corners are evenly spaced in octaves.
// That gives every octave the same power.
func (g *generator) pink(random *rand.Rand, rate float64) func(int64) float64 {
	var keep, fresh []float64
	for corner := rate / 4; corner > pinkFloor/2 || len(keep) == 0; corner /= pinkSpacing {
		pole := math.Exp(-2 * math.Pi * corner / rate)
		keep, fresh = append(keep, pole), append(fresh, math.Sqrt(1-pole*pole))
		g.levels = append(g.levels, random.NormFloat64())
	}
	scale := 1 / math.Sqrt(float64(len(keep)))
	return func(int64) (sum float64) {
		for i := range g.levels {
			g.levels[i] = keep[i]*g.levels[i] + fresh[i]*random.NormFloat64()
			sum += g.levels[i]
		}
		return scale * sum
	}
}

// tones makes g a sum of equal sines with random phases. The frequencies ascend.
func (g *generator) tones(random *rand.Rand, rate float64, frequencies ...float64) error {
	if top := frequencies[len(frequencies)-1]; top >= rate/2 {
		return fmt.Errorf("noise at %.3g Hz does not fit a rate of %g Hz; resample to more than %.3g Hz first", top, rate, 2*top)
	}
	phases := make([]float64, len(frequencies))
	for i := range phases {
		phases[i] = random.Float64()
	}
	height := math.Sqrt(2 / float64(len(frequencies)))
	g.draw = func(index int64) (sum float64) {
		for i, f := range frequencies {
			_, turn := math.Modf(float64(index) * f / rate)
			sum += math.Sin(2 * math.Pi * (turn + phases[i]))
		}
		return height * sum
	}
	return nil
}

func (g *generator) State(s *engine.State) {
	s.Field("source", (*storedPCG)(&g.source))
	s.Array("levels", &g.levels, g.stored)
}

// storedLevels returns how many levels of pink noise the layout has at a rate in hertz. The count is
// not stored, so these numbers are the layout's own and must not follow pinkFloor or pinkSpacing.
func storedLevels(rate float64) int {
	n := 1
	for corner := rate / 4 / 3; corner > 0.05; corner /= 3 {
		n++
	}
	return n
}

// storedPCG is the layout of a PCG: the two halves of its 128 bits, which are also its seeds.
type storedPCG rand.PCG

func (p *storedPCG) State(s *engine.State) {
	source := (*rand.PCG)(p)
	encoded, err := source.MarshalBinary()
	if err != nil {
		s.Fail(err)
		return
	}
	halves := encoded[len("pcg:"):]
	high := binary.BigEndian.Uint64(halves)
	low := binary.BigEndian.Uint64(halves[8:])
	s.Field("high", &high)
	s.Field("low", &low)
	source.Seed(high, low)
}

// Generate fills dst with one of the [Kinds] of noise, for a rate in hertz. Its expected mean is 0
// and its expected variance 1. Hum is at 50 Hz.
func Generate(dst []float64, kind string, rate float64, seed uint64) error {
	if !(rate > 0) || math.IsInf(rate, 1) {
		return fmt.Errorf("a rate of %g Hz is out of range; give a positive one", rate)
	}
	g, err := newGenerator(kind, rate, mains, seed)
	if err != nil {
		return err
	}
	for i := range dst {
		dst[i] = g.draw(int64(i))
	}
	return nil
}
