// Package demo simulates the patients of a small ward.
package demo

import (
	"context"
	"fmt"
	"slices"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/terminal"
	"github.com/pulsegraph/pulsegraph/drivers/batch"
	"github.com/pulsegraph/pulsegraph/drivers/client"
	"github.com/pulsegraph/pulsegraph/drivers/feed"
	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/pulsegraph/pulsegraph/graphs"
	"github.com/pulsegraph/pulsegraph/nodes"
	"github.com/pulsegraph/pulsegraph/nodes/metrics"
	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

const (
	repeatAfter   = 90  // seconds after which the beds' episodes come again
	scoredSeconds = 30  // of each bed's ECG
	ecgRate       = 250 // hertz
	ppgRate       = 125 // hertz
)

// patient is in one bed. Its config is that of the ECG.
type patient struct {
	story string
	sim.Config
}

func patients() []patient {
	during := func(what sim.Condition, from, to, value float64) []sim.Episode {
		return []sim.Episode{{What: what, From: from, To: to, Value: value}}
	}
	arrest := slices.Concat(
		during(sim.Ventricular, 0, repeatAfter, 5),
		during(sim.VentricularTachycardia, 30, 42, 180),
		during(sim.VentricularFibrillation, 42, 60, 1))
	return []patient{
		{"sinus rhythm, white noise", sim.Config{BPM: 72, SNR: new(10.0)}},
		{"slow, wander, asystole at 45 s", sim.Config{BPM: 52, SNR: new(16.0), Wander: 0.6, Scenario: during(sim.Asystole, 45, 55, 0)}},
		{"tachycardia from 4 s", sim.Config{BPM: 96, SNR: new(14.0), Wander: 0.2, Scenario: during(sim.HeartRate, 4, 60, 158)}},
		{"atrial fibrillation, mains hum", sim.Config{BPM: 84, SNR: new(18.0), Hum: 0.2, Scenario: during(sim.AtrialFibrillation, 0, repeatAfter, 0)}},
		{"ventricular beats, VT at 30 s", sim.Config{BPM: 68, SNR: new(15.0), Wander: 0.15, Scenario: arrest}},
		{"ECG lead off from 8 s", sim.Config{BPM: 77, SNR: new(14.0), Wander: 0.3, Scenario: during(sim.LeadOff, 8, 40, 0)}},
		{"inverted T waves, hum, wander", sim.Config{BPM: 63, SNR: new(14.0), TWave: -0.25, Wander: 0.4, Hum: 0.1}},
		{"fast, ST elevation", sim.Config{BPM: 104, SNR: new(12.0), Wander: 0.25, Scenario: during(sim.STShift, 0, repeatAfter, 0.2)}},
	}
}

// signal returns the config of the bed's "ecg" or "ppg".
func (b patient) signal(kind string, number int) sim.Config {
	c := b.Config
	c.Kind = kind
	c.Rate = ecgRate
	c.Seed = uint64(number)
	c.Repeat = repeatAfter
	if kind == "ppg" { // a finger clip picks up less noise than leads do
		c.Rate = ppgRate
		c.SNR = new(*c.SNR + 10)
		c.Hum = 0
		c.Wander /= 3
		c.Scenario = withLeadsOn(c.Scenario)
	}
	return c
}

func withLeadsOn(scenario []sim.Episode) []sim.Episode {
	return slices.DeleteFunc(slices.Clone(scenario), func(e sim.Episode) bool { return e.What == sim.LeadOff })
}

// Play sends every bed its signals in real time, until ctx ends.
func Play(ctx context.Context, log ward.Log) error {
	group, ctx := errgroup.WithContext(ctx)
	for i, p := range patients() {
		var feeds []*feed.Feed
		for _, kind := range []string{"ecg", "ppg"} {
			s, err := sim.New(p.signal(kind, i+1))
			if err != nil {
				return err
			}
			f := &feed.Feed{Name: kind, Source: s}
			f.Route(kind, 0)
			feeds = append(feeds, f)
		}
		sensor := client.Sensor{Log: log, Bed: fmt.Sprint(i + 1), Speed: 1, Note: terminal.Note}
		group.Go(func() error { return sensor.Send(ctx, feeds...) })
	}
	return group.Wait()
}

// PrintScores measures each bed's ECG against the simulator's truth, before and after cleaning.
func PrintScores() error {
	program, err := graphs.Load(nodes.Registry(), "ecg", nil)
	if err != nil {
		return err
	}
	fmt.Printf("SNR of each bed's ECG before and after the graph ecg (%d s, leads on, means removed):\n\n", scoredSeconds)
	fmt.Printf("  %-35s %9s %9s %9s\n", "bed", "before", "after", "gained")
	beds := patients()
	gained := 0.0
	for i, bed := range beds {
		c := bed.signal("ecg", i+1)
		c.Scenario = withLeadsOn(c.Scenario)
		before, after, err := scoreSimulation(program.Graph, c)
		if err != nil {
			return err
		}
		fmt.Printf("  %d  %-32s %6.1f dB %6.1f dB %+6.1f dB\n", i+1, bed.story, before, after, after-before)
		gained += (after - before) / float64(len(beds))
	}
	fmt.Printf("\nMean SNR gained: %.1f dB. The page shows the graph ward, which cleans less and waits less.\n", gained)
	return nil
}

// scoreSimulation returns the SNR of a simulated signal, and of what the graph ecg makes of it.
// Means are left out, since removing the baseline moves the zero.
func scoreSimulation(g *engine.Graph, c sim.Config) (before, after float64, err error) {
	s, err := sim.New(c)
	if err != nil {
		return 0, 0, err
	}
	noisy, truth := s.Next(scoredSeconds * int(c.Rate))
	input := batch.Series{Rate: c.Rate, Unit: "mV", Samples: noisy}
	outputs, err := batch.Process(context.Background(), g, map[string]batch.Series{"ecg": input}, nil)
	if err != nil {
		return 0, 0, err
	}
	clean := outputs["clean"].Samples
	for _, x := range [][]float64{noisy, clean, truth} {
		floats.AddConst(-stat.Mean(x, nil), x)
	}
	return metrics.Score(noisy, truth).SNR, metrics.Score(clean, truth).SNR, nil
}
