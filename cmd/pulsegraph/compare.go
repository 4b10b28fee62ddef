package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/ranking"
	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/terminal"
	"github.com/pulsegraph/pulsegraph/drivers/feed"
	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/drivers/plot"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/nodes/noise"
	"github.com/spf13/cobra"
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
	flags.StringArrayVar(&f.sets, "set", nil, "give a param a value in every graph that has it, as `NAME=VALUE` or NAME=@FILE; may be repeated")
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
	clean, err := feed.Open(file, f.withWarnings())
	if err != nil {
		return err
	}
	defer clean.Source.Close()
	if err := ranking.ChooseClean(clean, f.channels); err != nil {
		return err
	}
	registry, stop, err := f.registry(false)
	if err != nil {
		return err
	}
	defer stop()
	if len(names) == 0 {
		names = ranking.BuiltInDenoisers(clean.Channel(0).Name)
	}
	contest.Entrants, err = f.entrants(registry, names)
	if err != nil {
		return err
	}
	if err := f.readSignals(ctx, contest, clean); err != nil {
		return err
	}
	var claims files.Claims
	claims.Read(slices.Concat(f.read, clean.Source.Info().Files, []string{file})...)
	if err := claims.Write(f.output, f.plot); err != nil {
		return err
	}
	return f.hold(ctx, contest, fmt.Sprintf("%s, channel %s", file, terminal.Printable(clean.Channel(0).Name)))
}

// contest checks the flags that need no file, and returns a contest with no signal or graph yet.
func (f *compareFlags) contest() (*ranking.Contest, error) {
	const mostSeeds = 1000
	_, extensions := files.Split(strings.ToLower(f.output))
	switch {
	case f.seeds < 1 || f.seeds > mostSeeds:
		return nil, usagef("--seeds must be from 1 to %d", mostSeeds)
	case !(f.scale > 0) || math.IsInf(f.scale, 0):
		return nil, usagef("--scale must be a number above 0")
	case len(f.noises) == 0 || len(f.levels) == 0:
		return nil, usagef("--noise and --snr cannot be empty")
	case !slices.Contains([]string{"", ".csv", ".csv.gz"}, extensions):
		return nil, usagef("-o writes CSV; end the name in .csv, or draw a picture with --plot")
	}
	metric, err := ranking.FindMetric(f.metric)
	if err != nil {
		return nil, usagef("--metric: %w", err)
	}
	snrs, err := ranking.ParseLevels(f.levels)
	if err != nil {
		return nil, usagef("--snr %w", err)
	}
	return &ranking.Contest{SNRs: snrs, Seed: f.seed, Draws: f.seeds, Metric: metric}, nil
}

// entrants loads each graph once. A value of --set that none of them takes is an error.
func (f *compareFlags) entrants(r *engine.Registry, names []string) ([]*ranking.Entrant, error) {
	shared, err := f.settings("--set", f.sets)
	if err != nil {
		return nil, err
	}
	var entrants []*ranking.Entrant
	params := map[string]bool{}
	for i, name := range names {
		if slices.Contains(names[:i], name) {
			continue
		}
		program, err := f.loadEntrant(r, name, shared)
		if err != nil {
			return nil, err
		}
		for _, p := range program.Params {
			params[p.Name] = true
		}
		entrant, err := ranking.Enter(name, program.Graph)
		if err != nil {
			return nil, err
		}
		entrants = append(entrants, entrant)
	}
	for _, name := range slices.Sorted(maps.Keys(shared)) {
		if !params[name] {
			return nil, fmt.Errorf("--set: %w", engine.Unknown("param", name, slices.Sorted(maps.Keys(params))))
		}
	}
	return entrants, nil
}

// loadEntrant loads a graph named as GRAPH or GRAPH:NAME=VALUE,…. Its own settings outrank the shared.
func (f *compareFlags) loadEntrant(r *engine.Registry, name string, shared map[string]string) (*script.Program, error) {
	graph := name
	var items []string
	if colon := strings.LastIndexByte(name, ':'); colon > 0 && !isScript(name) {
		graph = name[:colon]
		items = strings.Split(name[colon+1:], ",")
	}
	settings, err := f.settings(graph, items)
	if err != nil {
		return nil, err
	}
	program, err := f.compile(r, graph, settings)
	if err != nil || len(shared) == 0 {
		return program, err
	}
	for _, p := range program.Params {
		if _, own := settings[p.Name]; !own && shared[p.Name] != "" {
			settings[p.Name] = shared[p.Name]
		}
	}
	return f.compile(r, graph, settings)
}

// readSignals gives the contest its clean signal and its noises.
func (f *compareFlags) readSignals(ctx context.Context, c *ranking.Contest, clean *feed.Feed) error {
	if f.within.to == 0 && clean.Live() {
		return usagef("%s has no end; choose a stretch of it, such as --range :60", clean.Name)
	}
	if err := c.ReadClean(ctx, clean, f.within.from, f.within.to, f.scale); err != nil {
		return err
	}
	for i, name := range f.noises {
		switch _, missing := os.Stat(name); {
		case slices.Contains(f.noises[:i], name):
		case slices.Contains(noise.Kinds(), name):
			c.Noises = append(c.Noises, ranking.Noise{Name: name})
		case missing != nil && !strings.ContainsAny(name, `./\`):
			return usagef("--noise: %w", engine.Unknown("noise", name, noise.Kinds()))
		default:
			recorded, err := c.ReadNoise(name)
			if err != nil {
				return err
			}
			c.Noises = append(c.Noises, recorded)
			f.read = append(f.read, name)
		}
	}
	return nil
}

// hold runs the contest and writes its results.
func (f *compareFlags) hold(ctx context.Context, c *ranking.Contest, title string) (err error) {
	var csv files.Raw
	if f.output != "" {
		csv, err = files.CreateText(f.output)
		if err != nil {
			return err
		}
		defer csv.Abort()
	}
	var picture *plot.File
	if f.plot != "" {
		picture, err = plot.Create(f.plot)
		if err != nil {
			return err
		}
		defer picture.Abort()
	}
	about := fmt.Sprintf("%.4g s at %g Hz; draws of noise: %d", float64(len(c.Clean))/c.Format.Rate, c.Format.Rate, c.Draws)
	note("%s: %s", title, about)
	results, err := runWithProgress(ctx, c)
	if err == nil && f.output != "-" {
		_, err = io.WriteString(os.Stdout, c.Table(results))
	}
	if err == nil && csv != nil {
		err = c.WriteCSV(csv, results)
	}
	if err == nil && csv != nil {
		err = csv.Commit()
	}
	if err == nil && picture != nil {
		chart := c.Chart(results, title, about)
		err = chart.Draw(picture)
	}
	return cmp.Or(err, ranking.Failures(results))
}

func runWithProgress(ctx context.Context, c *ranking.Contest) ([]ranking.Result, error) {
	progress := terminal.NewProgress()
	defer progress.Erase()
	c.Progress = progress.Show
	c.Warn = func(message string) {
		progress.Erase()
		terminal.Warn(message)
	}
	return c.Run(ctx)
}
