package ranking_test

import (
	"context"
	"errors"
	"math"
	"runtime"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/ranking"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/nodes"
)

// gains returns a contest at 0 dB between graphs that only scale. There the error of a gain g is
// (1−g)² + g² of the signal's power, so 0.5 is the best and gives 3.01 dB.
func gains(t *testing.T, metric string, factors ...string) *ranking.Contest {
	t.Helper()
	c := &ranking.Contest{
		Clean: make([]float64, 20000), Format: engine.Format{Rate: 100},
		Noises: []ranking.Noise{{Name: "white"}}, SNRs: []float64{0}, Seed: 1, Draws: 3,
	}
	for i := range c.Clean {
		c.Clean[i] = math.Sin(float64(i) / 10)
	}
	c.Clean[100] = math.NaN()
	for _, factor := range factors {
		p, err := script.Load("gain.lua", `output("y", input("x"):gain{ factor = `+factor+` })`, script.Options{Registry: nodes.Registry()})
		if err != nil {
			t.Fatal(err)
		}
		e, err := ranking.Enter(factor, p.Graph)
		if err != nil {
			t.Fatal(err)
		}
		c.Entrants = append(c.Entrants, e)
	}
	var err error
	if c.Metric, err = ranking.FindMetric(metric); err != nil {
		t.Fatal(err)
	}
	return c
}

func run(t *testing.T, c *ranking.Contest) []ranking.Result {
	t.Helper()
	results, err := c.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return results
}

func TestScoresMatchTheory(t *testing.T) {
	c := gains(t, "snr", "1", "0.5", "0.8")
	for i, r := range run(t, c) {
		g := []float64{0.5, 0.8, 1}[i]
		want := -10 * math.Log10((1-g)*(1-g)+g*g)
		if mean, spread := r.Score(c.Metric); r.Rank != i+1 || math.Abs(mean-want) > 0.05 || spread > 0.1 {
			t.Errorf("place %d: gain %s ranks %d with %.3f ± %.3f dB, want gain %g with %.3f", i+1, r.Graph, r.Rank, mean, spread, g, want)
		}
	}
}

func TestTheMetricDecidesTheOrder(t *testing.T) {
	for metric, want := range map[string]string{"snr": "0.5", "mse": "0.5", "snr_vs_noisy": "1"} {
		if got := run(t, gains(t, metric, "0.8", "1", "0.5"))[0].Graph; got != want {
			t.Errorf("by %s gain %s wins, want %s", metric, got, want)
		}
	}
}

func TestScoresFollowTheSeedAlone(t *testing.T) {
	c := gains(t, "snr", "0.5")
	score := func(processors int) float64 {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(processors))
		mean, _ := run(t, c)[0].Score(c.Metric)
		return mean
	}
	one, many := score(1), score(4)
	c.Seed += 10
	if other := score(1); one != many || one == other {
		t.Errorf("got %g on one processor, %g on four and %g with another seed", one, many, other)
	}
}

func TestProgressAndCancelling(t *testing.T) {
	c := gains(t, "snr", "0.5", "1")
	c.Draws = 500
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	last := 0
	c.Progress = func(done, total int) {
		if last = done; total != 1000 {
			t.Errorf("the total is %d", total)
		}
		cancel()
	}
	if _, err := c.Run(ctx); !errors.Is(err, context.Canceled) || last > 500 {
		t.Errorf("got %v after %d runs", err, last)
	}
}

func TestEnterRefusesWhatCannotBeScored(t *testing.T) {
	for source, want := range map[string]string{
		`output("clean", input("a")) output("b", input("b"))`: "needs the inputs a and b",
		`local x = input("x") output("a", x) output("b", x)`:  "2 signal outputs",
		`output("beats", input("x"):beats{ kind = "ecg" })`:   "0 signal outputs",
		`output("cuff", input("cuff", { type = "events" }))`:  "takes no signal",
	} {
		p, err := script.Load("mine.lua", source, script.Options{Registry: nodes.Registry()})
		if err == nil {
			_, err = ranking.Enter("mine.lua", p.Graph)
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", source, err, want)
		}
	}
}
