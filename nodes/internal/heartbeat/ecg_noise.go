package heartbeat

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

// Electrode motion makes waves as tall and as sharp as a QRS complex. Where there are such waves,
// the norm's shape and pace choose among the candidates. The constants of this file were tuned on two
// thirds of MIT-BIH Arrhythmia, as it is and with recorded noise added, and on the Noise Stress Test.

// clutter measures the candidates that were refused lately: their heights a second, in usual heights.
type clutter struct {
	level float64
	at    int64
}

// clutterMemory is the time constant of the clutter, in seconds.
const clutterMemory = 3

func (c *clutter) State(s *engine.State) {
	s.Field("level", &c.level)
	s.Field("at", &c.at)
}

func (d *Detector) clutterAt(c *candidate) float64 {
	return d.clutter.level * math.Exp(-d.seconds(d.clutter.at, c.at)/clutterMemory)
}

func (d *Detector) addClutter(c *candidate) {
	// Shares of the usual height.
	const (
		floor   = 0.2 // which P waves stay under
		ceiling = 0.8
	)
	if c.height > floor*d.usualSize.height && d.beats > 0 {
		excess := min(c.height/d.usualSize.height, ceiling) - floor
		d.clutter = clutter{level: d.clutterAt(c) + excess/clutterMemory, at: c.at}
	}
}

// noiseAround returns the clutter and the background at q, in usual heights.
func (d *Detector) noiseAround(q *qrs) float64 {
	return d.clutterAt(q.candidate) + q.background/d.usualSize.height
}

// familiarity returns the correlation of a candidate with the norm. Noise can make either of two
// opposite deflections the larger, so it is taken on the norm's side.
func (d *Detector) familiarity(c *candidate) float64 {
	const insistence = 9 // times the usual leaning: enough to outweigh any deflection on the other side
	at, _ := d.rPeak(c, insistence*d.norm.side)
	t := d.qrsTemplate(at)
	return d.norm.familiarity(&t)
}

// isInterloper reports whether q, amid noise, comes before a candidate that is a better next beat.
// The less regular the rhythm is, the less its pace says, and the more noise there must be.
func (d *Detector) isInterloper(q *qrs) bool {
	const (
		minNoise       = 0.08 // usual heights
		noiseForJitter = 2    // more for each unit of jitter beyond a sinus rhythm's
		sinusJitter    = 0.03
		irregular      = 0.11 // the jitter from which a beat like a recent one is never doubted
		surelyABeat    = 0.95 // familiarity
		reach          = 1.4  // periods after the last beat, within which a rival lies
		minRival       = 0.4  // usual heights
		runOfMatches   = 2    // other candidates, which make q one of a fast run
		margin         = 0.25 // of merit
	)
	n := &d.norm
	if !n.distinct() || n.period == 0 || !d.last.inStretch || n.jitter > irregular && q.alike {
		return false
	}
	if d.noiseAround(q) < minNoise+noiseForJitter*max(0, n.jitter-sinusJitter) || d.familiarity(q.candidate) > surelyABeat {
		return false
	}
	own := d.merit(q.candidate)
	later := d.later()
	for i := range later {
		rival := &later[i]
		inReach := d.seconds(d.last.at, rival.at) <= reach*n.period
		if inReach && rival.height >= minRival*d.usualSize.height && d.merit(rival) > own+margin {
			return !d.matches(q, rival) && d.countMatches(q) < runOfMatches
		}
	}
	return false
}

// merit is high for a candidate that has the norm's shape and the usual height, and comes on time.
func (d *Detector) merit(c *candidate) float64 {
	const heightWeight = 0.9
	offHeight := math.Abs(math.Log(c.height / d.usualSize.height))
	offTime := math.Abs(d.seconds(d.last.at, c.at)/d.norm.period - 1)
	return d.familiarity(c) - heightWeight*offHeight - offTime
}

// outranks reports whether q is a beat of the usual kind, and more like one than another candidate.
func (d *Detector) outranks(q *qrs, other *candidate) bool {
	const minHeight = 0.6 // usual heights
	return q.height > minHeight*d.usualSize.height && d.familiarity(q.candidate) > max(sameKind, d.familiarity(other))
}

// isArtefact reports whether q, though taken as a beat, has an unknown shape, and lies amid noise or is
// a small wave in a pause.
func (d *Detector) isArtefact(q *qrs) bool {
	const (
		minNoise = 0.35 // usual heights
		small    = 0.5  // likewise
		pause    = 2.5  // periods
	)
	stray := q.height < small*d.usualSize.height && d.seconds(d.last.at, q.at) > pause*d.period
	return !q.alike && (stray || d.noiseAround(q) > minNoise) && d.familiarity(q.candidate) < sameKind
}
