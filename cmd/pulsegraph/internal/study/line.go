package study

import (
	"slices"

	"github.com/pulsegraph/pulsegraph/drivers/batch"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/bp"
)

// arterialLine is the true pressure of each heartbeat.
type arterialLine struct {
	times, systolic, diastolic []float64
}

// newArterialLine reads the highest and the lowest sample of each of the signal's pulses. It leaves out
// those that are not trusted or not plausible, as when the line is flushed or zeroed.
func newArterialLine(abp batch.Series, pulses []engine.Event) *arterialLine {
	l := &arterialLine{}
	format := engine.Format{Rate: abp.Rate}
	for _, e := range pulses {
		onset, end := e.Number("onset"), e.Time+e.Number("fall")
		if !e.Flag("trusted") || !(onset < end) {
			continue
		}
		from := max(format.Index(onset), 0)
		to := min(format.Index(end), int64(len(abp.Samples)))
		if from >= to {
			continue
		}
		beat := abp.Samples[from:to]
		if p := (bp.Pressure{Systolic: slices.Max(beat), Diastolic: slices.Min(beat)}); p.Plausible() {
			l.times = append(l.times, e.Time)
			l.systolic = append(l.systolic, p.Systolic)
			l.diastolic = append(l.diastolic, p.Diastolic)
		}
	}
	return l
}

// between returns the medians over the beats between two times, or zero when there are too few.
func (l *arterialLine) between(from, to float64) bp.Pressure {
	const fewest = 3
	i, _ := slices.BinarySearch(l.times, from)
	j, _ := slices.BinarySearch(l.times, to)
	if j-i < fewest {
		return bp.Pressure{}
	}
	median := func(x []float64) float64 {
		x = slices.Sorted(slices.Values(x))
		return (x[len(x)/2] + x[(len(x)-1)/2]) / 2
	}
	return bp.Pressure{Systolic: median(l.systolic[i:j]), Diastolic: median(l.diastolic[i:j])}
}
