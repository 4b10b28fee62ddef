package wiener

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Electrode motion has the spectrum of a wide beat, so it is told by its circumstances: it fills
// the time between the beats, it goes on, and the QRS complexes repeat through it. These are tuned on
// 17 records of MIT-BIH, with the noise em at 5 dB and, without it, where they have most ectopic beats.
const (
	// Motion must have shown for three quarters of this many patches, which outlasts a short run of odd beats,
	motionPatches = 11
	// with this share of the beats' power,
	motionPower = 0.025
	// within this many octaves below half the bandwidth. Slower bands hold wander and changes of rate.
	motionOctaves = 3.5
	// The beats count as repeating while the remainder has under this share of the prediction's power
	// around the bandwidth. In fibrillation it has more.
	mismatch = 0.12
	// motionBursts makes up for the median, which underrates a noise that comes in bursts.
	motionBursts = 1.6
)

// motion is the evidence of electrode motion.
type motion struct {
	windows int       // how many are remembered; 0 leaves motion in
	recent  []float64 // its power as a share of the beats', in the latest windows since the last gap

	variance, sorted []float64 // scratch space; the first is by level
}

func (m *motion) forget() { m.recent = m.recent[:0] }

// lasting takes the share of motion in a new window, and returns the share that three quarters of the
// remembered windows reach.
func (m *motion) lasting(share float64) float64 {
	if math.IsNaN(share) {
		share = 0
	}
	m.recent = slices.Delete(m.recent, 0, max(0, len(m.recent)+1-m.windows))
	m.recent = append(m.recent, share)
	m.sorted = append(m.sorted[:0], m.recent...)
	slices.Sort(m.sorted)
	needed := m.windows - m.windows/4
	if len(m.sorted) < needed {
		return 0
	}
	return m.sorted[len(m.sorted)-needed]
}

// addMotion raises the noise level of the bands that the meter leaves unmeasured by the electrode
// motion in them. power is that of the beats.
func (f *blender) addMotion(power float64) {
	first, total := f.meter.measured, 0.0
	known := f.meter.selector.Median(f.variance[first])
	for level := first; level < f.levels; level++ {
		powers, _ := f.meter.blockPowers(f.main.inside(&f.remainder, level, f.grid.samples), level, f.grid)
		f.motion.variance[level] = max(0, f.meter.selector.Median(powers)-known)
		if f.octave(level) < motionOctaves {
			total += math.Ldexp(f.motion.variance[level], -level-1)
		}
	}
	repeats := above(mismatch*f.power(&f.predicted, first-1, first+1), f.power(&f.remainder, first-1, first+1), 4)
	belief := repeats * above(f.motion.lasting(repeats*total/power), motionPower, 8)
	for level := first; level < f.levels; level++ {
		floats.AddConst(motionBursts*belief*f.motion.variance[level], f.variance[level])
	}
}

// above is a soft test of a > b for two powers. It rises from 0 to 1 with their ratio to the power of
// steepness, and is 0 where that is undefined.
func above(a, b, steepness float64) float64 {
	if v := 1 / (1 + math.Pow(b/a, steepness)); v > 0 {
		return v
	}
	return 0
}
