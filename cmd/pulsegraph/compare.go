package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/ranking"
	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/drivers/plot"
	"github.com/pulsegraph/pulsegraph/nodes/noise"
	"github.com/spf13/cobra"
	"golang.org/x/term"
)

type compareFlags struct {
	graphFlags
	sourceFlags

	noises, levels []string
	within         timeRange
	scale          float64
	seeds          int
	seed           uint64
	metric         string
	output, plot   string
}

func compareCommand() *cobra.Command {
	var f compareFlags
	cmd := &cobra.Command{
		Use:   "compare FILE [GRAPH]...",
		Short: "Rank denoising graphs on a clean recording",
		Long: "Add noise to a clean recording, run each graph on the same noisy copies, and rank the outputs\n" +
			"against the recording. FILE may be simulated, as in simulate:kind=doppler,rate=2048,duration=1.\n" +
			"GRAPH is a built-in's name or a .lua file, and may carry settings, as in wavelet:rule=bayes,levels=4.\n" +
			"With no GRAPH, the built-in denoisers are ranked.\n\n" +
			"The recording's mean is taken off first. All else in it counts as signal, so a graph that removes\n" +
			"the recording's own drift or noise loses by it.",
		Example: "  pulsegraph compare simulate:kind=ecg\n" +
			"  pulsegraph compare 100.hea wavelet wavelet:rule=rigrsure mine.lua --snr 5 --snr 15\n" +
			"  pulsegraph compare 100.hea --range :60 --noise white,pink --snr -4:16:2 --plot sweep.png",
		Args: arguments(1, math.MaxInt),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd.Context(), args[0], args[1:]) },
	}
	f.sourceFlags.add(cmd)
	f.addPlugins(cmd)
	flags := cmd.Flags()
	flags.StringArrayVar(&f.sets, "set", nil, "give a param a value in every graph that has it, as `NAME=VALUE`; may be repeated")
	flags.StringSliceVar(&f.noises, "noise", []string{"white"},
		"the `KIND` of noise: "+strings.Join(noise.Kinds(), ", ")+", or a file of recorded noise; may be repeated")
	flags.StringSliceVar(&f.levels, "snr", []string{"10"}, "the SNR of the noisy copies in `DB`, or a sweep FROM:TO:STEP; may be repeated")
	flags.IntVar(&f.seeds, "seeds", 5, "draw the noise `N` times")
	flags.Uint64Var(&f.seed, "seed", 1, "the first draw's `SEED`")
	flags.StringVar(&f.metric, "metric", "snr", "rank by this `NAME`: "+strings.Join(ranking.MetricNames(), ", "))
	flags.Var(&f.within, "range", "use only these seconds of the recording, such as 10:70")
	flags.Float64Var(&f.scale, "scale", 1, "multiply the recording by `FACTOR`, to try methods that depend on its unit")
	flags.StringVarP(&f.output, "output", "o", "", "write every metric to `FILE` as CSV; - puts that in place of the table")
	flags.StringVar(&f.plot, "plot", "", "draw the ranking to `FILE`: .png or .svg")
	return cmd
}

func (f *compareFlags) run(ctx context.Context, file string, names []string) error {
	contest, err := f.contest()
	if err != nil {
		return err
	}
	clean, err := f.openClean(file)
	if err != nil {
		return err
	}
	defer clean.source.Close()
	registry, stop, err := f.registry(false)
	if err != nil {
		return err
	}
	defer stop()
	if len(names) == 0 {
		names = builtInDenoisers(clean.channel(0).Name)
	}
	if contest.Entrants, err = f.entrants(registry, names); err != nil {
		return err
	}
	if contest.Clean, contest.Format, err = f.readClean(ctx, clean); err != nil {
		return err
	}
	reads := job{feeds: feeds{clean}, kept: []string{file}}
	if contest.Noises, err = f.readNoises(contest, &reads.kept); err != nil {
		return err
	}
	if err := reads.protect(f.output, f.plot); err != nil {
		return err
	}
	title := fmt.Sprintf("%s, channel %s", file, printable(clean.channel(0).Name))
	return f.hold(ctx, contest, title)
}

// contest checks the flags that need no file, and returns a contest with no signal or graph yet.
func (f *compareFlags) contest() (*ranking.Contest, error) {
	const mostSeeds = 1000
	switch {
	case f.seeds < 1 || f.seeds > mostSeeds:
		return nil, usagef("--seeds must be from 1 to %d", mostSeeds)
	case !(f.scale > 0) || math.IsInf(f.scale, 0):
		return nil, usagef("--scale must be a number above 0")
	case len(f.noises) == 0 || len(f.levels) == 0:
		return nil, usagef("--noise and --snr cannot be empty")
	case !slices.Contains([]string{"", ".csv"}, strings.ToLower(filepath.Ext(f.output))):
		return nil, usagef("-o writes CSV; end the name in .csv, or draw a picture with --plot")
	}
	metric, err := ranking.FindMetric(f.metric)
	if err != nil {
		return nil, usagef("--metric: %w", err)
	}
	snrs, err := parseLevels(f.levels)
	return &ranking.Contest{SNRs: snrs, Seed: f.seed, Draws: f.seeds, Metric: metric}, err
}

// hold runs the contest and writes its results.
func (f *compareFlags) hold(ctx context.Context, c *ranking.Contest, title string) (err error) {
	var sheet files.Raw
	if f.output != "" && f.output != "-" {
		if sheet, err = files.CreateRaw(f.output); err != nil {
			return err
		}
		defer sheet.Abort()
	}
	var picture *plot.File
	if f.plot != "" {
		if picture, err = plot.Create(f.plot); err != nil {
			return err
		}
		defer picture.Abort()
	}
	about := fmt.Sprintf("%.4g s at %g Hz; draws of noise: %d", float64(len(c.Clean))/c.Format.Rate, c.Format.Rate, c.Draws)
	note("%s: %s", title, about)
	meter := newTrialMeter()
	c.Progress = meter.show
	c.Warn = func(message string) {
		meter.erase()
		note("warning: %s", message)
	}
	results, err := c.Run(ctx)
	meter.erase()
	if err != nil {
		return err
	}

	if f.output == "-" {
		err = c.WriteCSV(os.Stdout, results)
	} else {
		_, err = io.WriteString(os.Stdout, c.Table(results))
	}
	if err == nil && sheet != nil {
		if err = c.WriteCSV(sheet, results); err == nil {
			err = sheet.Commit()
		}
	}
	if err == nil && picture != nil {
		chart := plot.Ranking{Title: title, Subtitle: about + "; mean and standard deviation", Measure: c.Metric.Title}
		for _, r := range results {
			mean, spread := r.Score(c.Metric)
			chart.Scores = append(chart.Scores, plot.Score{Graph: r.Graph, Noise: r.Noise, SNR: r.SNR, Mean: mean, Spread: spread})
		}
		err = chart.Draw(picture)
	}
	return cmp.Or(err, failures(results))
}

// failures returns the first error of each graph that failed.
func failures(results []ranking.Result) (err error) {
	told := map[string]bool{}
	for _, r := range results {
		if r.Err != nil && !told[r.Graph] {
			told[r.Graph], err = true, errors.Join(err, fmt.Errorf("%s failed: %w", r.Graph, r.Err))
		}
	}
	return err
}

// trialMeter shows the progress of a long comparison: as a bar on a terminal, and elsewhere as a
// line now and then.
type trialMeter struct {
	start, shown time.Time
	terminal     bool
}

func newTrialMeter() *trialMeter {
	now := time.Now()
	return &trialMeter{now, now, term.IsTerminal(int(os.Stderr.Fd()))}
}

func (m *trialMeter) show(done, total int) {
	const width = 30
	pause := 5 * time.Second
	if m.terminal {
		pause = 200 * time.Millisecond
	}
	if time.Since(m.shown) < pause {
		return
	}
	m.shown = time.Now()
	left := time.Since(m.start) / time.Duration(done) * time.Duration(total-done)
	status := fmt.Sprintf("%d of %d runs, about %v left", done, total, left.Round(time.Second))
	if !m.terminal {
		note("%s", status)
		return
	}
	filled := width * done / total
	fmt.Fprintf(os.Stderr, "\r[%s%s] %-44s", strings.Repeat("#", filled), strings.Repeat("-", width-filled), status)
}

func (m *trialMeter) erase() {
	if m.terminal && m.shown != m.start {
		fmt.Fprintf(os.Stderr, "\r%78s\r", "")
	}
}
