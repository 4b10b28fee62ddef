package main

import (
	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/terminal"
	"github.com/pulsegraph/pulsegraph/drivers/client"
	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/spf13/cobra"
)

// addRecorder adds the flags that say what a command records, and where.
func addRecorder(cmd *cobra.Command, r *client.Recorder) {
	r.Note = terminal.Note
	_, written := files.Formats()
	cmd.Flags().Var(idFlag{"an output", &r.Name}, "output", "the output's name")
	cmd.Flags().StringVarP(&r.Path, "file", "o", "", "write to `FILE`: "+written+", or .jsonl for events (default standard output)")
}

func tapCommand() *cobra.Command {
	var f natsFlags
	var r client.Recorder
	var fromStart, untilEnd bool
	cmd := &cobra.Command{
		Use:   "tap --bed ID --output NAME",
		Short: "Read one output of a bed, live",
		Long: "Read one output of a bed: a signal as CSV or in the format that -o names, and events as JSON Lines.\n" +
			"It resumes by itself after the server restarts. Ctrl-C completes the file.",
		Example: "  pulsegraph tap --bed 4 --output heart_rate\n  pulsegraph tap --bed 4 --output clean --from-start --until-end -o clean.npy",
		Args:    arguments(0, 0),
	}
	cmd.RunE = f.connected(func(cmd *cobra.Command, log ward.Log, _ []string) error {
		ctx := cmd.Context()
		var from ward.From
		if fromStart {
			from.Seq = 1
		}
		defer r.Abort()
		err := client.Reader{Log: log, Bed: f.bed, Note: terminal.Note}.Tap(ctx, r.Name, from, func(frame *ward.Frame) error {
			if err := r.Take(frame); err != nil || !untilEnd || !frame.End {
				return err
			}
			return client.ErrStop
		})
		switch {
		case ctx.Err() != nil && untilEnd:
			return ctx.Err()
		case ctx.Err() != nil || err == nil:
			return r.Commit()
		}
		return err
	})
	f.add(cmd)
	f.addBed(cmd)
	addRecorder(cmd, &r)
	cobra.CheckErr(cmd.MarkFlagRequired("output"))
	cmd.Flags().BoolVar(&fromStart, "from-start", false, "begin with the oldest frame that the ward has kept")
	cmd.Flags().BoolVar(&untilEnd, "until-end", false, "stop when the stream ends")
	return cmd
}
