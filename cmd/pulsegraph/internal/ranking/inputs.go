package ranking

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pulsegraph/pulsegraph/drivers/feed"
	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/filter"
)

// mostCompared bounds the samples of a recording to compare on, since each run holds two copies.
const mostCompared = 1 << 23

// The levels of noise that may be asked for.
const (
	lowestSNR  = -100 // decibels
	highestSNR = 200
	mostSteps  = 200 // in a sweep
)

// ParseLevels reads SNRs, each a number or FROM:TO:STEP, and returns them in order.
func ParseLevels(items []string) ([]float64, error) {
	var levels []float64
	for _, item := range items {
		sweep, err := parseSweep(item)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", item, err)
		}
		levels = append(levels, sweep...)
	}
	slices.Sort(levels)
	return slices.Compact(levels), nil
}

func parseSweep(item string) (levels []float64, err error) {
	const precision = 1e9 // to which a level is rounded, so that steps of 0.1 print as they were meant
	var v []float64
	for text := range strings.SplitSeq(item, ":") {
		n, err := strconv.ParseFloat(text, 64)
		if err != nil || !(n >= lowestSNR && n <= highestSNR) {
			return nil, fmt.Errorf("give decibels from %d to %d, such as 10, or a sweep such as -4:16:2", lowestSNR, highestSNR)
		}
		v = append(v, n)
	}
	if len(v) == 1 {
		v = append(v, v[0], 1)
	}
	if len(v) != 3 || v[1] < v[0] || v[2] <= 0 || (v[1]-v[0])/v[2] >= mostSteps {
		return nil, fmt.Errorf("a sweep is FROM:TO:STEP, upward and in at most %d steps, such as -4:16:2", mostSteps)
	}
	from, to, step := v[0], v[1], v[2]
	for i := range int((to-from)/step+1/precision) + 1 {
		levels = append(levels, math.Round((from+float64(i)*step)*precision)/precision)
	}
	return levels, nil
}

// ChooseClean routes the channel that the choices name, or else the only one, or an ECG, or a PPG.
func ChooseClean(f *feed.Feed, choices []string) error {
	err := f.Choose([]engine.Input{{Name: "signal"}}, choices)
	if err == nil || f.Choose([]engine.Input{{Name: "ecg"}}, choices) == nil || f.Choose([]engine.Input{{Name: "ppg"}}, choices) == nil {
		return nil
	}
	return err
}

// ReadClean takes a feed's samples between two times in seconds, scaled and less their mean, for the
// clean signal. A to of 0 is the end.
func (c *Contest) ReadClean(ctx context.Context, f *feed.Feed, from, to, scale float64) error {
	c.Format = engine.Format{Rate: f.Channel(0).Rate, Unit: f.Channel(0).Unit}
	first := math.Round(from * c.Format.Rate)
	end := math.Inf(1)
	if to > 0 {
		end = math.Round(to * c.Format.Rate)
	}
	var read float64 // samples
	for !f.Ended && read < end {
		if _, err := (feed.Set{f}).Next(ctx); err != nil {
			return err
		}
		block := f.Block[0]
		within := func(index float64) int { return int(min(max(index-read, 0), float64(len(block)))) }
		c.Clean = append(c.Clean, block[within(first):within(end)]...)
		read += float64(len(block))
		if len(c.Clean) > mostCompared {
			return fmt.Errorf("%s: more than %d samples is too many to compare on; choose a stretch, such as --range :%.0f",
				f.Name, mostCompared, min(600, mostCompared/c.Format.Rate/2))
		}
	}
	if !centre(c.Clean, scale) {
		return fmt.Errorf("%s: there are no samples to compare on; check --range against its length, %g s", f.Name, read/c.Format.Rate)
	}
	if !slices.ContainsFunc(c.Clean, func(v float64) bool { return math.Abs(v) > 0 }) {
		return fmt.Errorf("%s: the signal is flat, so it has no SNR; choose another --channel or --range", f.Name)
	}
	return nil
}

// centre scales x and takes its mean off. It reports whether any sample is present.
func centre(x []float64, scale float64) bool {
	var mean, present float64
	for i := range x {
		x[i] *= scale
		if math.IsInf(x[i], 0) || math.IsNaN(x[i]) {
			x[i] = math.NaN()
			continue
		}
		present++
		mean += (x[i] - mean) / present
	}
	for i := range x {
		x[i] -= mean
	}
	return present > 0
}

// ReadNoise returns a recording of noise at the clean signal's rate.
func (c *Contest) ReadNoise(path string) (Noise, error) {
	recorded, channel, err := files.ReadAll(path, "")
	if err == nil && channel.Rate != 0 && channel.Rate != c.Format.Rate {
		recorded, err = filter.Resample(nil, recorded, channel.Rate, c.Format.Rate)
	}
	if err != nil {
		return Noise{}, fmt.Errorf("--noise: %w", err)
	}
	if len(recorded) < len(c.Clean) {
		return Noise{}, fmt.Errorf("%s: the noise lasts %.4g s, less than the recording; shorten that with --range", path, float64(len(recorded))/c.Format.Rate)
	}
	return Noise{Name: path, Recorded: recorded}, nil
}

// BuiltInDenoisers returns the classic method, the five papers' and the chain made for a channel.
func BuiltInDenoisers(channel string) []string {
	names := []string{"wavelet", "emd_wavelet", "emd_new", "hurst", "hht", "variance"}
	if channel == "pulse" { // the simulator's wrist pulse
		channel = "ppg"
	}
	if kind := feed.Kind(channel); kind != "" {
		names = append(names, kind+":baseline=off")
	}
	return names
}
