package main

import (
	"context"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/ranking"
	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/graphs"
	"github.com/pulsegraph/pulsegraph/nodes/filter"
	"github.com/pulsegraph/pulsegraph/nodes/noise"
)

// mostCompared bounds the samples of a recording to compare on, since each run holds two copies.
const mostCompared = 1 << 23

// parseLevels reads the values of --snr, each a number or FROM:TO:STEP.
func parseLevels(items []string) ([]float64, error) {
	const lowest, highest, most = -100, 200, 200
	var levels []float64
	for _, item := range items {
		var v []float64
		for text := range strings.SplitSeq(item, ":") {
			n, err := strconv.ParseFloat(text, 64)
			if err != nil || !(n >= lowest && n <= highest) {
				return nil, usagef("--snr %s: give decibels from %d to %d, such as 10, or a sweep such as -4:16:2", item, lowest, highest)
			}
			v = append(v, n)
		}
		if len(v) == 1 {
			v = append(v, v[0], 1)
		}
		if len(v) != 3 || v[1] < v[0] || v[2] <= 0 || (v[1]-v[0])/v[2] >= most {
			return nil, usagef("--snr %s: a sweep is FROM:TO:STEP, upward and in at most %d steps, such as -4:16:2", item, most)
		}
		for i := range int((v[1]-v[0])/v[2]+1e-9) + 1 {
			levels = append(levels, math.Round((v[0]+float64(i)*v[2])*1e9)/1e9)
		}
	}
	slices.Sort(levels)
	return slices.Compact(levels), nil
}

// builtInDenoisers returns the classic method, the five papers' and the chain made for a channel.
func builtInDenoisers(channel string) []string {
	names := []string{"wavelet", "emd_wavelet", "emd_new", "hurst", "hht", "variance"}
	switch {
	case plainlyFits("ecg", channel):
		return append(names, "ecg:baseline=off")
	case plainlyFits("ppg", channel) || channel == "pulse":
		return append(names, "ppg:baseline=off")
	}
	return names
}

// entrants loads graphs named as GRAPH or GRAPH:NAME=VALUE,…. Their own settings outrank --set.
func (f *compareFlags) entrants(r *engine.Registry, names []string) ([]*ranking.Entrant, error) {
	shared, err := assignments("--set", f.sets)
	if err != nil {
		return nil, err
	}
	unused := maps.Clone(shared)
	var entrants []*ranking.Entrant
	var params []string
	for i, name := range names {
		if slices.Contains(names[:i], name) {
			continue
		}
		graph, items := name, []string(nil)
		if colon := strings.LastIndexByte(name, ':'); colon > 0 && !strings.EqualFold(filepath.Ext(name), ".lua") {
			graph, items = name[:colon], strings.Split(name[colon+1:], ",")
		}
		settings, err := assignments(graph, items)
		if err != nil {
			return nil, err
		}
		program, err := graphs.Load(r, graph, settings)
		if err == nil && len(shared) > 0 {
			for _, p := range program.Params {
				if _, own := settings[p.Name]; !own && shared[p.Name] != "" {
					settings[p.Name] = shared[p.Name]
				}
				params = append(params, p.Name)
				delete(unused, p.Name)
			}
			program, err = graphs.Load(r, graph, settings)
		}
		if err != nil {
			return nil, err
		}
		entrant, err := ranking.Enter(name, program.Graph)
		if err != nil {
			return nil, err
		}
		entrants = append(entrants, entrant)
	}
	if len(unused) > 0 {
		slices.Sort(params)
		return nil, fmt.Errorf("--set: %w", engine.Unknown("param", slices.Min(slices.Collect(maps.Keys(unused))), slices.Compact(params)))
	}
	return entrants, nil
}

// openClean opens the channel that --channel names, or else the only one, or an ECG, or a PPG.
func (f *compareFlags) openClean(file string) (*feed, error) {
	source, err := f.open(file)
	if err != nil {
		return nil, err
	}
	clean := &feed{name: file, source: source}
	err = clean.choose([]engine.Input{{Name: "signal"}}, f.channels, false)
	for _, kind := range []string{"ecg", "ppg"} {
		if err != nil && clean.choose([]engine.Input{{Name: kind}}, f.channels, false) == nil {
			err = nil
		}
	}
	if err != nil {
		source.Close()
		return nil, err
	}
	return clean, nil
}

// readClean returns the samples within --range, scaled, and less their mean.
func (f *compareFlags) readClean(ctx context.Context, clean *feed) ([]float64, engine.Format, error) {
	format := engine.Format{Rate: clean.channel(0).Rate, Unit: clean.channel(0).Unit}
	skip, wanted := math.Round(f.within.from*format.Rate), math.Inf(1)
	if f.within.to > 0 {
		wanted = math.Round(f.within.to*format.Rate) - skip
	} else if clean.source.Info().Live {
		return nil, format, usagef("%s has no end; choose a stretch of it, such as --range :60", clean.name)
	}
	var x []float64
	for !clean.ended && float64(len(x)) < wanted {
		if _, err := (feeds{clean}).next(ctx); err != nil {
			return nil, format, err
		}
		block := clean.block[0]
		skipped := min(skip, float64(len(block)))
		block, skip = block[int(skipped):], skip-skipped
		x = append(x, block[:int(min(float64(len(block)), wanted-float64(len(x))))]...)
		if len(x) > mostCompared {
			return nil, format, fmt.Errorf("%s: more than %d samples is too many to compare on; choose a stretch, such as --range :%.0f",
				clean.name, mostCompared, min(600, mostCompared/format.Rate/2))
		}
	}
	var mean, present float64
	for i, v := range x {
		if x[i] = v * f.scale; math.IsInf(x[i], 0) || math.IsNaN(v) {
			x[i] = math.NaN()
			continue
		}
		present++
		mean += (x[i] - mean) / present
	}
	varies := false
	for i := range x {
		x[i] -= mean
		varies = varies || math.Abs(x[i]) > 0
	}
	switch {
	case present == 0:
		return nil, format, fmt.Errorf("%s: there are no samples to compare on; check --range against its length, %g s", clean.name, clean.seconds)
	case !varies:
		return nil, format, fmt.Errorf("%s: the signal is flat, so it has no SNR; choose another --channel or --range", clean.name)
	}
	return x, format, nil
}

// readNoises resolves the values of --noise, and adds the files that it reads to kept.
func (f *compareFlags) readNoises(c *ranking.Contest, kept *[]string) ([]ranking.Noise, error) {
	var noises []ranking.Noise
	for i, name := range f.noises {
		switch _, missing := os.Stat(name); {
		case slices.Contains(f.noises[:i], name):
			continue
		case slices.Contains(noise.Kinds(), name):
			noises = append(noises, ranking.Noise{Name: name})
			continue
		case missing != nil && !strings.ContainsAny(name, `./\`):
			return nil, usagef("--noise: %w", engine.Unknown("noise", name, noise.Kinds()))
		}
		recorded, channel, err := files.ReadAll(name, "")
		if err == nil && channel.Rate != 0 && channel.Rate != c.Format.Rate {
			recorded, err = filter.Resample(nil, recorded, channel.Rate, c.Format.Rate)
		}
		if err != nil {
			return nil, fmt.Errorf("--noise: %w", err)
		}
		if len(recorded) < len(c.Clean) {
			return nil, fmt.Errorf("%s: the noise lasts %.4g s, less than the recording; shorten that with --range", name, float64(len(recorded))/c.Format.Rate)
		}
		noises, *kept = append(noises, ranking.Noise{Name: name, Recorded: recorded}), append(*kept, name)
	}
	return noises, nil
}
