// Package ranking compares denoising graphs: it adds noise to a clean signal, runs each graph on
// the same noisy copies, and scores what comes out against the clean signal.
package ranking

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/stat"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/noise"
)

// Noise is one of noise.Kinds, or a recording of noise at the clean signal's rate.
type Noise struct {
	Name     string
	Recorded []float64 // at least as long as the clean signal; each draw starts at another place
}

func (n *Noise) draw(dst []float64, rate float64, seed uint64) error {
	if n.Recorded == nil {
		return noise.Generate(dst, n.Name, rate, seed)
	}
	_, share := math.Modf(float64(seed) * math.Phi) // spreads any run of seeds evenly
	copy(dst, n.Recorded[int(share*float64(len(n.Recorded)-len(dst))):])
	return nil
}

// Contest is a comparison. Every entrant meets every noise at every level, once for each seed.
type Contest struct {
	Clean    []float64
	Format   engine.Format
	Entrants []*Entrant
	Noises   []Noise
	SNRs     []float64 // dB
	Seed     uint64    // the first
	Draws    int
	Metric   Metric // decides the ranks

	// Both may be nil, and are called one at a time.
	Progress func(done, total int)
	Warn     func(message string)
}

// Result is how one entrant did under one noise at one level.
type Result struct {
	Graph, Noise string
	SNR          float64
	Rank         int           // from 1
	Err          error         // why it failed, if it did
	Time         time.Duration // of its quickest run

	trials []trial
}

// Score returns the mean of a metric over the draws, and its standard deviation.
func (r *Result) Score(m Metric) (mean, spread float64) {
	if r.Err != nil {
		return math.NaN(), math.NaN()
	}
	values := make([]float64, len(r.trials))
	for i := range values {
		values[i] = m.of(&r.trials[i])
	}
	if len(values) == 1 {
		return values[0], 0
	}
	return stat.MeanStdDev(values, nil)
}

// Run returns the results by noise, then level, then rank. A graph that fails comes last, with its
// error, and does not stop the others. The scores do not depend on the number of processors.
func (c *Contest) Run(ctx context.Context) ([]Result, error) {
	var results []Result
	for _, n := range c.Noises {
		for _, snr := range c.SNRs {
			for _, e := range c.Entrants {
				results = append(results, Result{Graph: e.Name, Noise: n.Name, SNR: snr, trials: make([]trial, c.Draws)})
			}
		}
	}
	if err := c.runTrials(ctx, results); err != nil {
		return nil, err
	}
	for i := range results {
		r := &results[i]
		r.Time = r.trials[0].time
		for _, t := range r.trials {
			r.Time, r.Err = min(r.Time, t.time), cmp.Or(r.Err, t.err)
		}
	}
	for heat := range slices.Chunk(results, len(c.Entrants)) {
		slices.SortStableFunc(heat, func(a, b Result) int { return cmp.Compare(c.merit(&b), c.merit(&a)) })
		for i := range heat {
			heat[i].Rank = i + 1
		}
	}
	return results, nil
}

// merit is greater for a better result. That of a failure is NaN, which cmp puts below all else.
func (c *Contest) merit(r *Result) float64 {
	mean, _ := r.Score(c.Metric)
	if c.Metric.lowerWins {
		return -mean
	}
	return mean
}

func (c *Contest) runTrials(parent context.Context, results []Result) error {
	group, ctx := errgroup.WithContext(parent)
	group.SetLimit(runtime.GOMAXPROCS(0))
	var lock sync.Mutex
	done, total, said := 0, len(results)*c.Draws, map[string]bool{}
	for job := 0; job < total && ctx.Err() == nil; job++ {
		i, draw := job/c.Draws, job%c.Draws
		r, entrant, source := &results[i], c.Entrants[i%len(c.Entrants)], &c.Noises[i/len(c.Entrants)/len(c.SNRs)]
		group.Go(func() error {
			noisy := make([]float64, len(c.Clean))
			err := source.draw(noisy, c.Format.Rate, c.Seed+uint64(draw))
			if err == nil {
				err = noise.Add(noisy, c.Clean, noisy, r.SNR)
			}
			if err != nil {
				return fmt.Errorf("%s noise: %w", source.Name, err)
			}
			t := entrant.try(ctx, c.Format, c.Clean, noisy)
			lock.Lock()
			defer lock.Unlock()
			r.trials[draw] = t
			for _, message := range t.warnings {
				if !said[message] && c.Warn != nil {
					c.Warn(message)
				}
				said[message] = true
			}
			if done++; c.Progress != nil {
				c.Progress(done, total)
			}
			return nil
		})
	}
	return cmp.Or(group.Wait(), parent.Err())
}
