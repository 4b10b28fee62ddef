package morphology

import "math"

// The features of a beat. Sizes and ratios are logarithms.
const (
	unlikeness     = iota // of its QRS complex and the nearest dominant or established one
	lastUnlikeness        // that of the beat before
	qrstChange            // the energy of its difference from the dominant beat, from the QRS complex to the T wave
	pChange               // its distance from that where the P wave is
	widening              // its width over the dominant one's
	lengthening           // the same for the time that the slopes last
	dominantWidth
	prematurity         // its earliness, if it is early
	templatePrematurity // the mean earliness of its template
	steadiness          // of its template
	standing            // its template's votes over the dominant one's
	ectopy              // 1 if it outruns the dominant beat
	misfit              // its distance from its own template, from the P wave to the T wave
	novelty             // the share of the latest beats that matched no template
	roughness           // of the signal beside its QRS complex
	noise               // as the detector gives it
	constant
	featureCount
)

type features [featureCount]float64

// describe bounds each feature, by design, to the range in which it tells the classes apart.
func (p *patient) describe(b *beat, s *sighting) features {
	own, dominant := &p.templates[s.own], &p.templates[p.dominant]
	aligned, q := s.shape(s.shift), s.shape(0).qrs()
	const pSteps = qrsFrom + 2
	return features{
		unlikeness:          logWithin(s.unlikeness, 0.01, 1),
		lastUnlikeness:      logWithin(p.lastUnlikeness, 0.01, 1),
		qrstChange:          logWithin(levelsOf(aligned[qrsFrom:], dominant.shape[qrsFrom:]).change(), 0.02, 30),
		pChange:             logWithin(levelsOf(aligned[:pSteps], dominant.shape[:pSteps]).distance(), 0.05, 2),
		widening:            logWithin(s.width/dominant.width, 0.5, 1.35),
		lengthening:         logWithin(q.duration()/dominant.shape.qrs().duration(), 0.4, 3),
		dominantWidth:       logWithin(dominant.width, 0.01, 0.06),
		prematurity:         clamp(p.timing.earliness, -0.25, 0),
		templatePrematurity: clamp(own.earliness, -0.6, 0.3),
		steadiness:          own.steady,
		standing:            clamp(own.votes/dominant.votes, 0, 1),
		ectopy:              indicator(s.ectopic),
		misfit:              logWithin(s.ownLevels, 0.02, 1),
		novelty:             p.novelty,
		roughness:           logWithin(b.wave.roughness()/math.Sqrt(energy(q[:])), 0.02, 2),
		noise:               logWithin(b.noise, 0.02, 1),
		constant:            1,
	}
}

func logWithin(v, low, high float64) float64 { return math.Log(clamp(v, low, high)) }

// evidence returns the log-odds that the beat is ventricular.
func (f *features) evidence() (sum float64) {
	for i, v := range f {
		sum += weights[i] * v
	}
	return sum
}
