package main

import (
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"
)

type runFlags struct {
	graphFlags
	sourceFlags
	plot plotFlags

	output, events string
	inputs         []string
	chunk          int
	allChannels    bool
}

func runCommand() *cobra.Command {
	var f runFlags
	cmd := &cobra.Command{
		Use:   "run GRAPH [FILE]...",
		Short: "Run a graph on recordings",
		Long: "Run a graph on a recording. GRAPH is a built-in's name or a .lua file. FILE is text, WFDB, EDF,\n" +
			"BDF or .npy, - for standard input, or a driver such as simulate:kind=ppg,duration=30.\n\n" +
			"Several files, or a folder, run in parallel. -o, --events and --plot then name a folder, or a\n" +
			"path in which {name} stands for each recording's name.",
		Example: "  pulsegraph run ecg recording.csv -o clean.csv --events beats.jsonl\n" +
			"  pulsegraph run wavelet 100.hea --channel MLII --set rule=rigrsure -o clean.npy\n" +
			"  pulsegraph run wavelet records/ --all-channels -o 'clean/{name}.edf'",
		Args: arguments(1, math.MaxInt),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd.Context(), args[0], args[1:]) },
	}
	f.graphFlags.add(cmd)
	f.sourceFlags.add(cmd)
	f.plot.add(cmd)
	flags := cmd.Flags()
	flags.StringVarP(&f.output, "output", "o", "", "write the signals to `FILE`: .csv, .tsv, .npy, .hea or .edf (default CSV on standard output)")
	flags.StringVar(&f.events, "events", "", "write the events to `FILE` as JSON Lines; - is standard output")
	flags.StringArrayVar(&f.inputs, "input", nil, "read one input from a file of its own, as `INPUT=FILE`; events come as .jsonl or as a record's annotations")
	flags.IntVar(&f.chunk, "chunk", 0, "feed the graph this many `SAMPLES` at a time; the result is the same")
	flags.BoolVar(&f.allChannels, "all-channels", false, "run the graph on every channel, in parallel")
	return cmd
}

func (f *runFlags) run(ctx context.Context, graph string, names []string) error {
	if f.chunk < 0 {
		return usagef("--chunk must be 1 or more")
	}
	program, stop, err := f.load(graph)
	if err != nil {
		return err
	}
	defer stop()
	elsewhere, err := assignments("--input", f.inputs)
	if err != nil {
		return err
	}
	for name := range elsewhere {
		if inputIndex(program.Graph, name) < 0 {
			return fmt.Errorf("--input: %w", engine.Unknown("input", name, inputNames(program.Graph.Inputs())))
		}
	}
	paths, many, err := expand(names)
	if err != nil {
		return err
	}
	first := job{runFlags: f, graph: program.Graph, elsewhere: elsewhere, kept: append(slices.Clone(paths), graph)}
	if !many {
		first.file, first.to = strings.Join(paths, ""), targets{f.output, f.events, f.plot.path}
		if isFolder(f.output) || strings.Contains(f.output+f.events+f.plot.path, "{name}") {
			if first.to, err = first.to.named(first.file, false); err != nil {
				return err
			}
		}
		return first.run(ctx)
	}
	return first.runMany(ctx, paths)
}

// expand replaces each folder by the recordings in it.
func expand(names []string) (paths []string, many bool, err error) {
	for _, name := range names {
		if info, err := os.Stat(name); err != nil || !info.IsDir() {
			paths = append(paths, name)
			continue
		}
		inside, err := files.List(name)
		if err != nil {
			return nil, false, err
		}
		if len(inside) == 0 {
			return nil, false, fmt.Errorf("%s: the folder holds no recording; name the files themselves", name)
		}
		paths, many = append(paths, inside...), true
	}
	return paths, many || len(paths) > 1, nil
}

// runMany runs a copy of the job on each file. One that fails does not stop the rest.
func (j job) runMany(ctx context.Context, paths []string) error {
	pattern := targets{j.output, j.events, j.plot.path}
	if pattern == (targets{}) || j.output == "-" || j.events == "-" {
		return usagef("%d recordings were named, and they cannot share standard output; pass -o FOLDER, or if the last is meant as the output, put -o before it", len(paths))
	}
	jobs, takenBy := make([]job, len(paths)), map[targets]string{}
	for i, path := range paths {
		to, err := pattern.named(path, true)
		if err != nil {
			return err
		}
		if other, taken := takenBy[to]; taken {
			return fmt.Errorf("%s and %s would write to the same output; run them apart", other, path)
		}
		takenBy[to], jobs[i] = path, j
		jobs[i].file, jobs[i].to, jobs[i].oneOfMany = path, to, true
	}
	var group errgroup.Group
	var done, failed atomic.Int64
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range jobs {
		group.Go(func() error {
			switch err := jobs[i].run(ctx); {
			case err == nil:
				note("[%d/%d] %s", done.Add(1), len(jobs), paths[i])
			case ctx.Err() == nil:
				failed.Add(1)
				note("[%d/%d] %s failed: %v", done.Add(1), len(jobs), paths[i], err)
			}
			return ctx.Err()
		})
	}
	if err := group.Wait(); err != nil || failed.Load() == 0 {
		return err
	}
	return fmt.Errorf("%d of %d recordings failed, and %d were written", failed.Load(), len(jobs), done.Load()-failed.Load())
}

// targets are the paths that a job writes to. Each may be empty.
type targets struct{ signals, events, plot string }

// named returns the paths for one recording, and makes their folders. When the recording is one of
// many, a plain file name gets the recording's name added.
func (t targets) named(recording string, many bool) (targets, error) {
	name := strings.TrimSuffix(filepath.Base(recording), ".gz")
	name = strings.TrimSuffix(name, filepath.Ext(name))
	for path, extension := range map[*string]string{&t.signals: ".csv", &t.events: ".jsonl", &t.plot: ".png"} {
		switch {
		case *path == "":
			continue
		case strings.Contains(*path, "{name}"):
			*path = strings.ReplaceAll(*path, "{name}", name)
		case isFolder(*path) || many && filepath.Ext(*path) == "":
			*path = filepath.Join(*path, name+extension)
		case many:
			*path = withSuffix(*path, name)
		}
		if err := os.MkdirAll(filepath.Dir(*path), 0o777); err != nil {
			return t, err
		}
	}
	return t, nil
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir() || path != "" && os.IsPathSeparator(path[len(path)-1])
}

// withSuffix turns out.csv into out_suffix.csv, keeping only what is safe in a file name.
func withSuffix(path, suffix string) string {
	suffix = strings.Map(func(c rune) rune {
		if c < ' ' || strings.ContainsRune(`/\:*?"<>|. `, c) {
			return '_'
		}
		return c
	}, suffix)
	plain := strings.TrimSuffix(path, ".gz")
	stem := strings.TrimSuffix(plain, filepath.Ext(plain))
	return stem + "_" + suffix + path[len(stem):]
}
