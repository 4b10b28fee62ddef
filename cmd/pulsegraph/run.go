package main

import (
	"context"
	"math"
	"os"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/inspect"
	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/terminal"
	"github.com/pulsegraph/pulsegraph/drivers/batch"
	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/spf13/cobra"
)

type runFlags struct {
	graphFlags
	sourceFlags
	plot   plotFlags
	inputs []string
	probes []string
	job    batch.Job
}

func runCommand() *cobra.Command {
	var f runFlags
	read, written := files.Formats()
	cmd := &cobra.Command{
		Use:   "run GRAPH [FILE]...",
		Short: "Run a graph on recordings",
		Long: "Run a graph on a recording. GRAPH is a built-in's name or a .lua file. FILE is a recording\n" +
			"(" + read + "), - for standard input, or a driver such as simulate:kind=ppg,duration=30.\n" +
			"For a graph whose inputs are all events, FILE is JSON Lines or a recording with annotations.\n\n" +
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
	flags.StringVarP(&f.job.Output, "output", "o", "", "write the signals to `FILE`: "+written+" (default CSV on standard output)")
	flags.StringVar(&f.job.Events, "events", "", "write the events to `FILE` as JSON Lines; - is standard output")
	flags.StringArrayVar(&f.inputs, "input", nil, "read one input from a file of its own, as `INPUT=FILE`; events come as .jsonl or as a record's annotations")
	flags.IntVar(&f.job.Chunk, "chunk", 0, "feed the graph this many `SAMPLES` at a time; the result is the same")
	flags.BoolVar(&f.job.AllChannels, "all-channels", false, "run the graph on every channel, in parallel")
	flags.StringArrayVar(&f.probes, "probe", nil, "make one more output of `WHAT`: a node or an input as check names it, a line such as chain.lua:7, or all; may be repeated")
	flags.BoolVar(&f.job.Profile, "profile", false, "print the time that each node took, on standard error")
	return cmd
}

func (f *runFlags) run(ctx context.Context, graph string, recordings []string) error {
	program, stop, err := f.load(graph)
	if err != nil {
		return err
	}
	defer stop()
	if err := inspect.Probe(program.Graph, builtIns(), f.probes, terminal.Note); err != nil {
		return err
	}
	job := f.job
	job.Inputs, err = assignments("--input", f.inputs)
	if err != nil {
		return err
	}
	job.Recordings = recordings
	job.Channels = f.channels
	job.Options = f.options
	job.Plot = f.plot.path
	job.PlotOptions = f.plot.options()
	job.Print = job.Output+job.Events+job.Plot == "" || !terminal.Is(os.Stdout)
	job.Keep = f.read
	job.Note = terminal.Note
	return batch.Run(ctx, program.Graph, job)
}
