package scoring

import (
	"math"
	"slices"
)

// Seconds for which an episode must last to count, and within which it must be found.
const (
	ventricularDeadline = 10
	atrialDeadline      = 30
)

// episodeScore says how soon episodes were found.
type episodeScore struct {
	Deadline    float64   `json:"deadline"`
	Episodes    int       `json:"episodes"`
	InTime      int       `json:"in_time"`
	Share       figure    `json:"share"`
	MedianDelay figure    `json:"median_delay"` // an episode that was never found has an endless delay
	Late        []mistake `json:"late,omitempty"`
}

// scoreEpisodes returns nil if no episode lasts until the deadline. of returns the labelled episodes
// of a record, and when the graph said so.
func scoreEpisodes(records []*record, deadline float64, of func(*record) (labelled, found spans)) *episodeScore {
	s := &episodeScore{Deadline: deadline}
	var delays []float64
	for _, r := range records {
		labelled, found := of(r)
		for _, e := range labelled.lasting(deadline) {
			delay := math.Inf(1)
			if during := found.within(e.from, e.to); len(during) > 0 {
				delay = during[0].from - e.from
			}
			delays = append(delays, delay)
			switch {
			case delay <= deadline:
				s.InTime++
			case math.IsInf(delay, 1):
				s.Late = append(s.Late, r.mistake("%.0f to %.0f s: never", e.from, e.to))
			default:
				s.Late = append(s.Late, r.mistake("%.0f to %.0f s: after %.1f s", e.from, e.to, delay))
			}
		}
	}
	n := len(delays)
	if n == 0 {
		return nil
	}
	slices.Sort(delays)
	s.Episodes = n
	s.Share = percent(s.InTime, n)
	s.MedianDelay = figure(delays[(n-1)/2]+delays[n/2]) / 2
	return s
}

func ventricularEpisodes(r *record) (labelled, found spans) {
	return r.fibrillation, r.found.active(ventricularFibrillation, ventricularTachycardia)
}

func atrialEpisodes(r *record) (labelled, found spans) {
	return r.rhythms["AFIB"], r.found.rhythms["atrial_fibrillation"]
}
