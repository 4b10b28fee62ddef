package main

import (
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/batch"
	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/drivers/text"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/pulsegraph/pulsegraph/graphs"
)

const (
	recipeRate    = 125
	recipeSeconds = 180
	screenLines   = 35
)

type ports = map[string]batch.Series

// A recipe has made-up inputs whose right results are known.
type recipe struct {
	inputs func(t *testing.T) ports
	check  func(t *testing.T, outputs ports)
}

var recipes = map[string]recipe{
	"pan_tompkins.lua": {
		func(t *testing.T) ports { return ports{"ecg": simulated(t, sim.Config{SNR: new(15.0)})} },
		func(t *testing.T, outputs ports) {
			truth, beats := trueBeats(t, sim.Config{}), outputs["beats"].Events
			if !slices.EqualFunc(beats, truth, func(e engine.Event, b sim.Beat) bool { return math.Abs(e.Time-b.Time) < 0.05 }) {
				t.Errorf("its %d beats are not the true %d", len(beats), len(truth))
			}
			holds(t, outputs["heart_rate"], "bpm", 10, recipeSeconds, 72, 8)
		},
	},
	"arrival.lua": {
		func(t *testing.T) ports {
			return ports{"ecg": simulated(t, sim.Config{Steady: true}), "ppg": simulated(t, sim.Config{Steady: true, Kind: "ppg"})}
		},
		func(t *testing.T, outputs ports) {
			beat := trueBeats(t, sim.Config{Steady: true, Kind: "ppg"})[10]
			holds(t, outputs["arrival"], "seconds", 10, recipeSeconds-5, beat.Onset-beat.Time, 0.02)
		},
	},
	"spo2.lua": {
		func(*testing.T) ports { // R is 0.6, then 1, and from 120 s the red light has no pulse but a tremor
			red := func(t float64) float64 {
				return 500 * (1 + []float64{0.006 * sine(1.25, t), 0.01 * sine(1.25, t), 0.006 * sine(3, t)}[int(t/60)])
			}
			return ports{"red": sampled(red), "infrared": sampled(func(t float64) float64 { return 800 + 8*sine(1.25, t) })}
		},
		func(t *testing.T, outputs ports) {
			holds(t, outputs["spo2"], "percent", 10, 50, 95, 0.1)
			holds(t, outputs["spo2"], "percent", 70, 110, 85, 0.1)
			holds(t, outputs["spo2"], "percent", 130, recipeSeconds, math.NaN(), 0)
		},
	},
	"motion.lua": {
		func(*testing.T) ports { // a pulse at 75 a minute, under steps at 150 that are five times as large
			x := func(t float64) float64 { return sine(2.5, t) }
			y := func(t float64) float64 { return 9.81 + sine(1.9, t) }
			z := func(t float64) float64 { return sine(3.1, t) }
			ppg := func(t float64) float64 { return sine(1.25, t) + 5*x(t-0.05) + 2*y(t) - 2*z(t) }
			return ports{"ppg": sampled(ppg), "accx": sampled(x), "accy": sampled(y), "accz": sampled(z)}
		},
		func(t *testing.T, outputs ports) { holds(t, outputs["pulse_rate"], "bpm", 20, recipeSeconds-1, 75, 0) },
	},
	"variability.lua": {
		func(*testing.T) ports { // the intervals are 0.5 s, give or take 0.04 s at 0.1 Hz
			beat, next := 0.0, 0.25
			return ports{"ecg": sampled(func(t float64) float64 {
				if t > (beat+next)/2 {
					beat, next = next, next+0.5+0.04*sine(0.1, next)
				}
				widths := (t - beat) / 0.015
				return math.Exp(-widths * widths)
			})}
		},
		func(t *testing.T, outputs ports) {
			const power = 0.04 * 0.04 / 2
			holds(t, outputs["low"], "power", 140, recipeSeconds-1, power, 0.05*power)
			holds(t, outputs["high"], "power", 140, recipeSeconds-1, 0, 0.05*power)
		},
	},
	"average.lua": {
		func(t *testing.T) ports {
			return ports{"ecg": simulated(t, sim.Config{Steady: true, BPM: 75, SNR: new(15.0)})}
		},
		func(t *testing.T, outputs ports) {
			config := sim.Config{Steady: true, BPM: 75}
			clean, peak := simulated(t, config).Samples, trueBeats(t, config)[10].Time
			shape := outputs["beat"].Events[:100]
			var errors []float64
			for _, e := range shape {
				errors = append(errors, e.Number("value")-clean[int(math.Round((peak+e.Number("offset"))*recipeRate))])
			}
			if spread := slices.Max(errors) - slices.Min(errors); !(spread < 0.1) || shape[0].Number("count") != 60 {
				t.Errorf("the mean of %g beats is off by a range of %g mV", shape[0].Number("count"), spread)
			}
		},
	},
	"weak_pulse.lua": {
		func(t *testing.T) ports {
			ppg := simulated(t, sim.Config{Kind: "ppg"})
			for i := 40 * recipeRate; i < 130*recipeRate; i++ {
				ppg.Samples[i] *= 0.3
			}
			return ports{"ppg": ppg}
		},
		func(t *testing.T, outputs ports) {
			changes := slices.DeleteFunc(slices.Clone(outputs["alarms"].Events), func(e engine.Event) bool { return e.Text("name") != "weak_pulse" })
			if len(changes) != 2 {
				t.Fatalf("got %v", changes)
			}
			holds(t, batch.Series{Events: changes}, "active", 45, 55, 1, 0)
			holds(t, batch.Series{Events: changes}, "active", 130, 140, 0, 0)
		},
	},
}

func sine(hertz, t float64) float64 { return math.Sin(2 * math.Pi * hertz * t) }

func sampled(f func(t float64) float64) batch.Series {
	s := batch.Series{Rate: recipeRate}
	for i := range recipeRate * recipeSeconds {
		s.Samples = append(s.Samples, f(float64(i)/recipeRate))
	}
	return s
}

func simulator(t *testing.T, config sim.Config) *sim.Simulator {
	config.Rate = recipeRate
	s, err := sim.New(config)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func simulated(t *testing.T, config sim.Config) batch.Series {
	noisy, _ := simulator(t, config).Next(recipeRate * recipeSeconds)
	return batch.Series{Rate: recipeRate, Samples: noisy}
}

func trueBeats(t *testing.T, config sim.Config) []sim.Beat {
	return simulator(t, config).Beats(recipeSeconds)
}

// holds checks a field of each event between two times. There must be one.
func holds(t *testing.T, output batch.Series, field string, from, to, want, tolerance float64) {
	t.Helper()
	count := 0
	for _, e := range output.Events {
		if e.Time < from || e.Time > to {
			continue
		}
		count++
		if got := e.Number(field); math.IsNaN(got) != math.IsNaN(want) || math.Abs(got-want) > tolerance {
			t.Errorf("%s at %g s is %g, want %g", field, e.Time, got, want)
			return
		}
	}
	if count == 0 {
		t.Errorf("there is no event from %g to %g s", from, to)
	}
}

// cookbook saves the page's scripts in a folder, and returns their graphs by name.
func cookbook(t *testing.T, dir string) map[string]*engine.Graph {
	all := map[string]*engine.Graph{}
	for _, path := range saveScripts(t, pages(t)[filepath.Join(need.Root(t), "docs", "cookbook.md")], dir) {
		program, err := graphs.Load(builtIns(), path, nil)
		if err != nil {
			t.Fatal(err)
		}
		if lines := strings.Count(program.Files[program.Name], "\n"); lines > screenLines {
			t.Errorf("%s has %d lines, and does not fit a screen", program.Name, lines)
		}
		all[filepath.Base(path)] = program.Graph
	}
	if len(all) != len(recipes) {
		t.Fatalf("the page has %d recipes, and the test %d", len(all), len(recipes))
	}
	return all
}

func TestRecipesGiveTheKnownResults(t *testing.T) {
	for name, g := range cookbook(t, t.TempDir()) {
		t.Run(name, func(t *testing.T) {
			outputs, err := batch.Process(t.Context(), g, recipes[name].inputs(t), func(message string) { t.Error(message) })
			if err != nil {
				t.Fatal(err)
			}
			recipes[name].check(t, outputs)
		})
	}
}

func TestPanTompkinsFindsTheLabelledBeats(t *testing.T) {
	record, dir := need.Data(t, "mitdb/100.hea"), t.TempDir()
	job := batch.Job{Recordings: []string{record}, Inputs: map[string]string{"labels": record}, Events: filepath.Join(dir, "events.jsonl")}
	if err := batch.Run(t.Context(), cookbook(t, dir)["pan_tompkins.lua"], job); err != nil {
		t.Fatal(err)
	}
	file, err := files.OpenText(job.Events)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	records, err := text.ReadRecords(file)
	if err != nil {
		t.Fatal(err)
	}
	if score := records[len(records)-1].Event; !(score.Number("f1") > 0.995) {
		t.Errorf("the last event is %v", score)
	}
}
