package tone

import "math"

// A regular heart has a comb of lines, its teeth, at the multiples of its rate.
const (
	// narrowestComb and widestComb are the rates, in hertz, at which a probe cannot see the pauses
	// between the beats: from 150 bpm to the 900 of a mouse. Railway hum, at 16.7 Hz, is above that.
	narrowestComb, widestComb = 2.5, 15
	// dominance is the power that a tone must have over the teeth next to it, and a tooth over the
	// valleys. By design: a heart's spectrum is smooth.
	dominance = 4
	// faintestTooth is the least power of a tooth, relative to the line in question. Tuned on the simulator.
	faintestTooth = 0.02
	// A comb has at least fewestTeeth. If its rate could be a tone's it has manyTeeth, since a tone may
	// have a few harmonics. Of these, and of all up to the line, mostAbsent may be absent. By design.
	fewestTeeth, manyTeeth, mostAbsent = 3, 7, 0.25
)

// isTooth reports whether a line is part of a comb that reaches down to the heart's rate. The spectrum
// must not be gated.
func (s *spectrum) isTooth(f float64) bool {
	for k := math.Ceil(f / widestComb); f/k >= narrowestComb; k++ {
		if s.powerAt(f) < dominance*s.neighbours(f, k) && s.hasComb(f, k) {
			return true
		}
	}
	return false
}

// neighbours returns the greater power of the teeth next to a line, if that is the kth.
func (s *spectrum) neighbours(f, k float64) float64 {
	if k == 1 {
		return s.powerAt(2 * f)
	}
	return max(s.powerAt(f-f/k), s.powerAt(f+f/k))
}

// hasComb reports whether there is a comb of which a line is the kth tooth.
func (s *spectrum) hasComb(f, k float64) bool {
	spacing, teeth := f/k, max(k+1, fewestTeeth)
	if spacing >= s.lowest-slackHertz {
		teeth = max(teeth, manyTeeth)
	}
	least, absent := faintestTooth*s.powerAt(f), 0.0
	for j := 1.0; j <= teeth && absent <= mostAbsent*teeth; j++ {
		if s.powerAt(j*spacing) <= max(least, dominance*s.valley(j*spacing, spacing)) {
			absent++
		}
	}
	return absent <= mostAbsent*teeth
}

// valley returns the mean power between the lobes of a tooth and of the next.
func (s *spectrum) valley(tooth, spacing float64) float64 {
	middle, reach := tooth+spacing/2, max(0, spacing/2-float64(s.lobe)*s.binHertz())
	from, to := s.bin(middle-reach), min(s.bin(middle+reach)+1, len(s.powers))
	if from >= to {
		return 0
	}
	return (s.sums[to] - s.sums[from]) / float64(to-from) / s.gain(middle)
}

// rival returns the greatest power that would be left, in a gated spectrum, if the line that has been
// taken out at a frequency was a tooth. That leaves its neighbours, and its own negative in the pauses.
func (s *spectrum) rival(f float64) float64 {
	most := s.powerAt(f)
	for k := math.Ceil(f / widestComb); f/k >= narrowestComb; k++ {
		most = max(most, s.neighbours(f, k))
		if k > 1 && math.Mod(k, 2) == 1 { // symmetrical flutter has odd harmonics only, each weaker than the last
			most = max(most, s.powerAt(f-2*f/k)/dominance)
		}
	}
	return most
}
