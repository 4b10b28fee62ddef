package fibrillation_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine"
)

// A tally scores the flag on some leads.
type tally struct {
	delays        []float64 // to the flag, of each episode of 10 s or more
	inside, held  float64   // events in those episodes after their first 9 s, and the flagged ones
	falses, hours float64
	notes         []string
}

func (s *tally) add(l lead, events []engine.Event) {
	const shortest, inTime, afterwards = 10, 9, 4 // s
	end := float64(len(l.x)) / l.rate
	s.hours += end / 3600
	for _, p := range l.episodes {
		if min(p.to, end)-p.from < shortest {
			continue
		}
		delay := firstFlag(events, p) - p.from
		s.delays = append(s.delays, delay)
		if delay > inTime {
			s.notes = append(s.notes, fmt.Sprintf("%s/%d at %.0f s: %.1f s late", l.record, l.position, p.from, delay))
		}
		for _, e := range events {
			if e.Time > p.from+inTime && e.Time < p.to {
				s.inside++
				s.held += e.Number("fibrillating")
			}
		}
	}
	for i := 1; i < len(events); i++ {
		now := events[i].Time
		rises := events[i].Flag("fibrillating") && !events[i-1].Flag("fibrillating")
		if rises && !overlaps(l.episodes, now-afterwards, now) && !overlaps(l.either, now-afterwards, now) {
			s.falses++
			s.notes = append(s.notes, fmt.Sprintf("%s/%d at %.0f s: false", l.record, l.position, now))
		}
	}
}

func (s *tally) report(b *testing.B) {
	b.ReportMetric(s.falses, "false")
	b.ReportMetric(s.hours, "lead-hours")
	if len(s.delays) > 0 {
		slices.Sort(s.delays)
		timely, _ := slices.BinarySearch(s.delays, 9)
		b.ReportMetric(float64(len(s.delays)), "episodes")
		b.ReportMetric(float64(timely), "in-9-s")
		b.ReportMetric(s.delays[len(s.delays)/2], "median-s")
		b.ReportMetric(100*s.held/s.inside, "%held")
	}
	if len(s.notes) > 0 {
		b.Log(s.notes)
	}
}

func thirds(b *testing.B, name string, score func(b *testing.B, heldOut bool)) {
	b.Run(name+"/tuned", func(b *testing.B) { score(b, false) })
	b.Run(name+"/held_out", func(b *testing.B) { score(b, true) })
}

// BenchmarkScoreEpisodes scores each lead alone, whole and with 5 % of its frames lost.
func BenchmarkScoreEpisodes(b *testing.B) {
	for _, set := range []string{"vfdb", "cudb", "mitdb", "nstdb"} {
		thirds(b, set, func(b *testing.B, heldOut bool) {
			all := leads(b, set, heldOut)
			for _, fault := range []string{"whole", "lossy"} {
				b.Run(fault, func(b *testing.B) {
					var s tally
					for i, l := range all {
						if fault == "lossy" {
							l = l.lossy(newMaker(uint64(unseen+i), l.rate, 0))
						}
						s.add(l, run(b, l.x, l.rate, "mV", 1))
					}
					s.report(b)
				})
			}
		})
	}
}

// BenchmarkScoreNoise adds each recorded noise to the first leads of mitdb, at their own size.
func BenchmarkScoreNoise(b *testing.B) {
	thirds(b, "mitdb", func(b *testing.B, heldOut bool) {
		var s tally
		noise := append(noises(b, false), noises(b, true)...)
		for i, l := range leads(b, "mitdb", heldOut) {
			for j := i / 2 % 2; j < len(noise) && l.position == 0; j += 2 {
				s.add(l, run(b, l.noisy(newMaker(uint64(unseen+i), l.rate, 0), noise[j], 1).x, l.rate, "mV", 1))
			}
		}
		s.report(b)
	})
}

// BenchmarkScoreAlarms counts the records with a flag on any lead in their last 16 s.
func BenchmarkScoreAlarms(b *testing.B) {
	thirds(b, "alarms2015", func(b *testing.B, heldOut bool) {
		records, flagged := map[string]float64{}, map[string][]string{}
		for _, l := range leads(b, "alarms2015", heldOut) {
			row := rows(b, "alarms2015/alarms.csv", l.record)[0]
			class := "false"
			if row[2] == "1" {
				class = row[1]
			}
			if l.position == 0 {
				records[class]++
			}
			end := float64(len(l.x)) / l.rate
			if firstFlag(run(b, l.x, l.rate, "mV", 1), period{end - 16, end}) <= end {
				flagged[class] = append(flagged[class], l.record)
			}
		}
		for class, n := range records {
			b.ReportMetric(float64(len(slices.Compact(slices.Clone(flagged[class])))), fmt.Sprintf("of-%g-%s", n, class))
		}
		b.Log(flagged)
	})
}

// BenchmarkScoreMadeUp counts the wrong verdicts on signals of 30 s, with no unit. Fibrillation
// must be flagged within 6 s of the stream's start.
func BenchmarkScoreMadeUp(b *testing.B) {
	rates := []float64{100, 125, 128, 250, 256, 360, 500}
	for _, k := range kinds {
		b.Run(k.name, func(b *testing.B) {
			wrong := 0.0
			for i := range 300 {
				m := newMaker(uint64(unseen+i), rates[i%len(rates)], 30)
				l := lead{rate: m.rate, x: k.make(m)}
				if i%2 == 0 {
					l = l.lossy(m)
				}
				first := firstFlag(run(b, l.x, l.rate, "", 1), period{0, m.seconds})
				if k.fibrillating && first > 6 || !k.fibrillating && !math.IsInf(first, 1) {
					wrong++
				}
			}
			b.ReportMetric(wrong, "wrong-of-300")
		})
	}
}

// BenchmarkSecond times one second of signal at 250 Hz.
func BenchmarkSecond(b *testing.B) {
	m := newMaker(unseen, 250, 60)
	for name, x := range map[string][]float64{"beats": m.beats(m.flat(), 0.8, 0.05), "fibrillation": m.band()} {
		b.Run(name, func(b *testing.B) {
			r := start(b, m.rate, "mV", 1, engine.Options{})
			for i := 0; b.Loop(); i = (i + 250) % len(x) {
				if err := r.Push(0, x[i:i+250]); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
