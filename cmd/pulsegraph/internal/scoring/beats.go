package scoring

import (
	"slices"

	"github.com/pulsegraph/pulsegraph/nodes/beats"
)

// tolerance is the most seconds between a beat and its label, as is usual for QRS detectors.
const tolerance = 0.15

// beatScore compares the beats of one class, or all of them.
type beatScore struct {
	Class       string    `json:"class"`
	TP          int       `json:"tp"`
	FP          int       `json:"fp"`
	FN          int       `json:"fn"`
	Sensitivity figure    `json:"sensitivity"`
	Precision   figure    `json:"precision"`
	F1          figure    `json:"f1"`
	Wrong       []mistake `json:"wrong,omitempty"`
}

// scoreBeats returns the score of all beats, and then of each class if the graph gives classes.
func scoreBeats(records []*record) []beatScore {
	records = those(records, func(r *record) bool { return len(r.beats) > 0 })
	if len(records) == 0 {
		return nil
	}
	scores := []beatScore{sumBeats(records, "all", func(found, labelled []beat) beats.Score {
		return beats.Match(timesOf(found), timesOf(labelled), tolerance)
	})}
	if !slices.ContainsFunc(records, func(r *record) bool { return r.found.hasClasses }) {
		return scores
	}
	for _, c := range classes {
		scores = append(scores, sumBeats(records, c.name, func(found, labelled []beat) beats.Score {
			called := timesOf(found, c.name)
			s := beats.Match(called, timesOf(labelled, c.name), tolerance)
			s.FP = beats.Match(called, timesOf(labelled, c.name, unclassified), tolerance).FP
			return s
		}))
	}
	return scores
}

func sumBeats(records []*record, class string, match func(found, labelled []beat) beats.Score) beatScore {
	var sum beats.Score
	var wrong []weighed
	for _, r := range records {
		s := match(outside(r.fibrillation, r.found.beats), outside(r.fibrillation, r.beats))
		sum = sum.Add(s)
		wrong = append(wrong, weighed{r.mistake("%d missed, %d false", s.FN, s.FP), s.FN + s.FP})
	}
	return beatScore{
		Class: class, TP: sum.TP, FP: sum.FP, FN: sum.FN, Wrong: worstFirst(wrong),
		Sensitivity: percent(sum.TP, sum.TP+sum.FN), Precision: percent(sum.TP, sum.TP+sum.FP), F1: figure(100 * sum.F1()),
	}
}

func outside(episodes spans, list []beat) []beat {
	return slices.DeleteFunc(slices.Clone(list), func(b beat) bool { return episodes.meets(b.time, b.time) })
}

// timesOf returns the times of the beats of some classes, or of all if none is named.
func timesOf(list []beat, classes ...string) []float64 {
	var times []float64
	for _, b := range list {
		if len(classes) == 0 || slices.Contains(classes, b.class) {
			times = append(times, b.time)
		}
	}
	return times
}
