package main

import (
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/bp"
)

// arterialLine is the true pressure of each heartbeat.
type arterialLine struct {
	times, systolic, diastolic []float64
}

// newArterialLine reads the highest and the lowest sample of each of the wave's pulses. It leaves out
// those that are not trusted or not plausible, as when the line is flushed or zeroed.
func newArterialLine(abp wave, pulses []engine.Event) *arterialLine {
	l := &arterialLine{}
	for _, e := range pulses {
		onset, end := e.Number("onset"), e.Time+e.Number("fall")
		if !e.Flag("trusted") || !(onset < end) {
			continue
		}
		from, to := max(abp.format.Index(onset), 0), min(abp.format.Index(end), int64(len(abp.samples)))
		if from >= to {
			continue
		}
		beat := abp.samples[from:to]
		if p := (bp.Pressure{Systolic: slices.Max(beat), Diastolic: slices.Min(beat)}); p.Plausible() {
			l.times, l.systolic, l.diastolic = append(l.times, e.Time), append(l.systolic, p.Systolic), append(l.diastolic, p.Diastolic)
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
