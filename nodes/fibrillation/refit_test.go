package fibrillation_test

import (
	"flag"
	"math"
	"os"
	"slices"
	"testing"

	"github.com/pulsegraph/pulsegraph/nodes/fibrillation"
)

var refit = flag.Bool("refit", false, "fit the net anew, and write weights.go")

// The weights of windows in the fit, tuned.
const (
	leadWeight = 250 // of all the fibrillation in one lead, so that no patient rules
	mostWeight = 3   // of one window of it
	madeUpRest = 3   // of a made-up window with no fibrillation
)

// restWeights are those of windows outside the episodes. cudb has tachycardia there with no label.
var restWeights = map[string]float64{"cudb": 0.1, "vfdb": 0.3, "mitdb": 1, "nstdb": 1, "alarms2015": 1, "ludb": 1}

// TestRefit fits the net on the records that are not held out, each also with faults and at other
// speeds, and on made-up signals.
func TestRefit(t *testing.T) {
	if !*refit {
		t.Skip("pass -refit to write weights.go")
	}
	var all []fibrillation.Lesson
	noise := noises(t, false)
	for _, set := range sets {
		for i, l := range leads(t, set, false) {
			m, rest := newMaker(uint64(i), l.rate, 0), restWeights[set]
			all = append(all, l.lessons(1, "mV", rest)...)
			all = append(all, l.lossy(m).lessons(1, "mV", rest)...)
			switch set {
			case "vfdb", "cudb", "nstdb":
				all = append(all, l.lessons(0.85, "mV", rest)...)
				all = append(all, l.lessons(1.2, "mV", rest)...)
			case "mitdb":
				drowned := l.noisy(m, noise[i%len(noise)], m.between(0.5, 2))
				drowned.episodes, drowned.either = nil, l.episodes
				all = append(all, drowned.lessons(1, "mV", rest)...)
			}
			if len(l.episodes) > 0 {
				all = append(all, l.lessons(1.45, "mV", 0)...)
				all = append(all, l.noisy(m, noise[i%len(noise)], 0.3).lessons(1.07, "mV", 0)...)
			}
		}
	}
	all = append(all, madeUpLessons()...)
	must(t, os.WriteFile("weights.go", []byte(fibrillation.Fit(all)), 0o644))
}

func madeUpLessons() (all []fibrillation.Lesson) {
	for _, k := range kinds {
		for seed := range uint64(500) {
			m := newMaker(seed, 250, 7)
			l := lead{rate: m.rate, x: k.make(m)}
			if k.fibrillating {
				l.episodes = []period{{math.Inf(-1), math.Inf(1)}}
			}
			if seed%3 == 0 {
				l = l.lossy(m)
			}
			for _, lesson := range l.lessons(1, "", madeUpRest) {
				if k.fibrillating {
					lesson.Weight = 1
				}
				all = append(all, lesson)
			}
		}
	}
	return all
}

// lessons returns the windows of a lead that is played at some speed, but for those of mixed truth.
func (l lead) lessons(speed float64, unit string, restWeight float64) []fibrillation.Lesson {
	var within, rest []fibrillation.Lesson
	fibrillation.Windows(l.x, l.rate, 1/speed, unit, func(end float64, f fibrillation.Features) {
		start := end - fibrillation.WindowSpan*speed
		switch {
		case slices.ContainsFunc(l.episodes, func(p period) bool { return p.from <= start+fibrillation.HopSpan && end <= p.to }):
			within = append(within, fibrillation.Lesson{Features: f, Truth: 1})
		case !overlaps(l.episodes, start, end) && !overlaps(l.either, start, end):
			rest = append(rest, fibrillation.Lesson{Features: f, Weight: restWeight})
		}
	})
	for i := range within {
		within[i].Weight = min(mostWeight, leadWeight/float64(len(within)))
	}
	return append(within, rest...)
}
