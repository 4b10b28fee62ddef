package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/nats"
	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/pulsegraph/pulsegraph/graphs"
	"github.com/pulsegraph/pulsegraph/nodes/metrics"
	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"
	"golang.org/x/term"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

const (
	unattendedDemo = 10 * time.Second
	demoRepeat     = 90 // seconds after which the beds' episodes come again
	demoScored     = 30 // seconds of each bed's ECG
	demoECGRate    = 250
	demoPPGRate    = 125
)

// demoBed is a simulated patient. Its config is that of the ECG.
type demoBed struct {
	story string
	sim.Config
}

func demoBeds() []demoBed {
	during := func(what sim.Condition, from, to, value float64) []sim.Episode {
		return []sim.Episode{{What: what, From: from, To: to, Value: value}}
	}
	return []demoBed{
		{"sinus rhythm, white noise", sim.Config{BPM: 72, SNR: new(10.0)}},
		{"slow, wander, asystole at 45 s", sim.Config{BPM: 52, SNR: new(16.0), Wander: 0.6, Scenario: during(sim.Asystole, 45, 55, 0)}},
		{"tachycardia from 4 s", sim.Config{BPM: 96, SNR: new(14.0), Wander: 0.2, Scenario: during(sim.HeartRate, 4, 60, 158)}},
		{"mains hum", sim.Config{BPM: 84, SNR: new(18.0), Hum: 0.2}},
		{"ventricular beats", sim.Config{BPM: 68, SNR: new(15.0), Wander: 0.15, Scenario: during(sim.Ventricular, 0, demoRepeat, 5)}},
		{"ECG lead off from 8 s", sim.Config{BPM: 77, SNR: new(14.0), Wander: 0.3, Scenario: during(sim.LeadOff, 8, 40, 0)}},
		{"inverted T waves, hum, wander", sim.Config{BPM: 63, SNR: new(14.0), TWave: -0.25, Wander: 0.4, Hum: 0.1}},
		{"fast, ST elevation", sim.Config{BPM: 104, SNR: new(12.0), Wander: 0.25, Scenario: during(sim.STShift, 0, demoRepeat, 0.2)}},
	}
}

// signal returns the config of the bed's "ecg" or "ppg".
func (b demoBed) signal(kind string, number int) sim.Config {
	c := b.Config
	c.Kind, c.Rate, c.Seed, c.Repeat = kind, demoECGRate, uint64(number), demoRepeat
	if kind == "ppg" {
		c.Rate, c.SNR, c.Hum, c.Wander, c.Scenario = demoPPGRate, new(*c.SNR+10), 0, c.Wander/3, withLeadsOn(c.Scenario)
	}
	return c
}

func withLeadsOn(scenario []sim.Episode) []sim.Episode {
	return slices.DeleteFunc(slices.Clone(scenario), func(e sim.Episode) bool { return e.What == sim.LeadOff })
}

func demoCommand() *cobra.Command {
	f := serveFlags{storage: nats.Storage{Retention: time.Hour}, storeGiB: 0.5, maxBeds: 100}
	var duration time.Duration
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Show a ward of eight simulated beds in the browser",
		Long: "Run the graph ward on eight simulated beds and offer the monitor page, all in this process, with no\n" +
			"files or network. A tachycardia, a lead that comes off and an asystole come again every 90 s.\n\n" + disclaimer,
		Example: "  pulsegraph demo\n  pulsegraph demo --duration 30s --listen 127.0.0.1:9000",
		Args:    arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if duration < 0 {
				return usagef("--duration cannot be negative; 0 runs until Ctrl-C")
			}
			if !cmd.Flags().Changed("duration") && !term.IsTerminal(int(os.Stdout.Fd())) {
				duration = unattendedDemo
			}
			dir, err := os.MkdirTemp("", "pulsegraph-demo-")
			if err != nil {
				return err
			}
			defer os.RemoveAll(dir)
			slog.SetDefault(slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelWarn})))
			f.embedded, f.client.Ward = nats.Embedded{Dir: dir, Listen: "none"}, "demo"
			ctx, stop := context.WithCancel(cmd.Context())
			defer stop()
			err = f.serve(ctx, "ward", func(ctx context.Context, log ward.Log, url string) error {
				if duration > 0 {
					time.AfterFunc(duration, stop)
				}
				return playDemo(ctx, log, url, duration)
			})
			if errors.Is(err, context.Canceled) { // stopped while it was starting
				return nil
			}
			return err
		},
	}
	f.web.add(cmd)
	cmd.Flags().DurationVar(&duration, "duration", 0,
		"stop after this long; 0 runs until Ctrl-C (default 0 on a terminal, and else "+unattendedDemo.String()+")")
	return cmd
}

func playDemo(ctx context.Context, log ward.Log, url string, duration time.Duration) error {
	group, ctx := errgroup.WithContext(ctx)
	for i, bed := range demoBeds() {
		var sources feeds
		for _, kind := range []string{"ecg", "ppg"} {
			s, err := sim.New(bed.signal(kind, i+1))
			if err != nil {
				return err
			}
			one := &feed{name: kind, source: s}
			one.take(kind, 0)
			sources = append(sources, one)
		}
		group.Go(func() error { return sensor{log: log, bed: fmt.Sprint(i + 1), feeds: sources, speed: 1}.send(ctx) })
	}
	group.Go(func() error {
		ending := "Ctrl-C stops it."
		if duration > 0 {
			ending = fmt.Sprintf("It stops after %s; --duration 0 keeps it running.", duration)
		}
		fmt.Printf("Eight simulated beds are live at %s\n%s\n\n", url, ending)
		defer fmt.Printf("\n%s\n", disclaimer)
		return printDemoScores()
	})
	if err := group.Wait(); !errors.Is(err, context.Canceled) {
		return err
	}
	return nil
}

// printDemoScores measures each bed's ECG against the simulator's truth, before and after cleaning.
func printDemoScores() error {
	program, err := graphs.Load(builtIns(), "ecg", nil)
	if err != nil {
		return err
	}
	fmt.Printf("SNR of each bed's ECG before and after the graph ecg (%d s, leads on, means removed):\n\n", demoScored)
	fmt.Printf("  %-35s %9s %9s %9s\n", "bed", "before", "after", "gained")
	beds, gained := demoBeds(), 0.0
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

// scoreSimulation returns the SNR of a simulated signal, and of the first output that g makes of it.
// Means are left out, since removing the baseline moves the zero.
func scoreSimulation(g *engine.Graph, c sim.Config) (before, after float64, err error) {
	s, err := sim.New(c)
	if err != nil {
		return 0, 0, err
	}
	noisy, truth := s.Next(demoScored * int(c.Rate))
	var clean []float64
	run := g.Start(engine.Options{Output: func(output int, _ *engine.Format, f *engine.Frame) error {
		if output == 0 {
			clean = append(clean, f.Samples...)
		}
		return nil
	}})
	defer run.Close()
	if err := errors.Join(run.Bind(0, engine.Format{Rate: c.Rate, Unit: "mV"}), run.Push(0, noisy), run.End(0)); err != nil {
		return 0, 0, err
	}
	for _, x := range [][]float64{noisy, clean, truth} {
		floats.AddConst(-stat.Mean(x, nil), x)
	}
	return metrics.Score(noisy, truth).SNR, metrics.Score(clean, truth).SNR, nil
}
