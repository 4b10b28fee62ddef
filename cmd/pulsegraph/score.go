package main

import (
	"cmp"
	"context"
	"os"
	"slices"
	"strings"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/scoring"
	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/terminal"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/spf13/cobra"
)

type scoreFlags struct {
	graphFlags
	sourceFlags
	job        scoring.Job
	list, json bool
}

func scoreCommand() *cobra.Command {
	var f scoreFlags
	cmd := &cobra.Command{
		Use:   "score GRAPH DIR",
		Short: "Score a graph's alarms, beats and rhythms against labelled recordings",
		Long: "Run a graph on each recording in a folder, and score what it gives against the labels that are there:\n" +
			"alarms.csv (record,alarm,true), episodes.csv of ventricular fibrillation (record,start,end), and the\n" +
			"beats and rhythms in WFDB's .atr files. Every third record, in order of name, is held out.\n\n" + disclaimer,
		Example: "  pulsegraph score ward alarms2015/ --records held-out\n" +
			"  pulsegraph score mine.lua mitdb/ --channel ecg=2 --list\n" +
			"  pulsegraph score ecg afdb/ --minutes 60 --json",
		Args: arguments(2, 2),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd.Context(), args[0], args[1]) },
	}
	f.graphFlags.add(cmd)
	f.sourceFlags.add(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.job.Part, "records", "all", "score this `PART` of the folder: "+strings.Join(scoring.Parts(), ", "))
	flags.Float64Var(&f.job.Minutes, "minutes", 0, "use only the first `MINUTES` of each record")
	flags.BoolVar(&f.list, "list", false, "name everything that went wrong, and not only the first few")
	flags.BoolVar(&f.json, "json", false, "print the whole report as JSON")
	return cmd
}

func (f *scoreFlags) run(ctx context.Context, graph, dir string) error {
	job := f.job
	if !slices.Contains(scoring.Parts(), job.Part) {
		return usagef("--records: %w", engine.Unknown("part", job.Part, scoring.Parts()))
	}
	if !(job.Minutes >= 0) {
		return usagef("--minutes must be above 0; leave it out for whole records")
	}
	program, stop, err := f.load(graph)
	if err != nil {
		return err
	}
	defer stop()
	job.Graph = program.Graph
	job.Dir = dir
	job.Channels = f.channels
	job.Options = f.withWarnings()
	progress := terminal.NewProgress()
	job.Progress = progress.Show
	report, err := job.Run(ctx)
	progress.Erase()
	if err != nil {
		return err
	}
	if f.json {
		return cmp.Or(report.WriteJSON(os.Stdout), report.Err())
	}
	return cmp.Or(report.WriteTables(os.Stdout, f.list), report.Err())
}
