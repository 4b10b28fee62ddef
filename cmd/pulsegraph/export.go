package main

import (
	"cmp"
	"errors"
	"time"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/terminal"
	"github.com/pulsegraph/pulsegraph/drivers/client"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/spf13/cobra"
)

func exportCommand() *cobra.Command {
	var f natsFlags
	var r client.Recorder
	var input string
	var from, to moment
	cmd := &cobra.Command{
		Use:   "export --bed ID (--output NAME | --input NAME)",
		Short: "Write a stretch of a bed's past to a file",
		Long: "Write what a bed put out, or what its sensor sent, between two times. A time is a date and time,\n" +
			"a time of today, or how long ago. What the ward has kept is set by serve's --retention.",
		Example: "  pulsegraph export --bed 4 --output ecg --from 10m -o last.edf\n" +
			"  pulsegraph export --bed 4 --input ecg --from 2026-01-05T10:00:00Z --to 2026-01-05T10:30:00Z -o raw.csv",
		Args: arguments(0, 0),
	}
	cmd.RunE = f.connected(func(cmd *cobra.Command, log ward.Log, _ []string) error {
		r.Name = cmp.Or(input, r.Name)
		defer r.Abort()
		stretch := client.Stretch{Name: r.Name, Input: input != "", From: from.Time, To: to.Time}
		reader := client.Reader{Log: log, Bed: f.bed, Note: terminal.Note}
		if err := reader.Export(cmd.Context(), stretch, r.Take); err != nil {
			return err
		}
		return r.Commit()
	})
	f.add(cmd)
	f.addBed(cmd)
	addRecorder(cmd, &r)
	cmd.Flags().Var(idFlag{"an input", &input}, "input", "an input's name, for the samples as the sensor sent them")
	cmd.Flags().Var(&from, "from", "where to begin (default the oldest that is kept)")
	cmd.Flags().Var(&to, "to", "where to stop (default the latest)")
	cmd.MarkFlagsOneRequired("output", "input")
	cmd.MarkFlagsMutuallyExclusive("output", "input")
	return cmd
}

// moment is a flag that takes a time.
type moment struct{ time.Time }

func (m *moment) Type() string   { return "TIME" }
func (m *moment) String() string { return "" }

func (m *moment) Set(text string) (err error) {
	if ago, err := time.ParseDuration(text); err == nil {
		m.Time = time.Now().Add(-ago.Abs())
		return nil
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", time.DateTime, "2006-01-02 15:04"} {
		for _, candidate := range []string{text, time.Now().Format(time.DateOnly) + " " + text} {
			m.Time, err = time.ParseInLocation(layout, candidate, time.Local)
			if err == nil {
				return nil
			}
		}
	}
	return errors.New("write it as 2026-01-05T10:00:00Z, as 10:00 for today, or as 15m for that long ago")
}
