package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/spf13/cobra"
)

func exportCommand() *cobra.Command {
	var f natsFlags
	var r recorder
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
		subject := "out." + f.bed + "." + r.name
		if input != "" {
			subject, r.name = "in."+f.bed+"."+input, input
		}
		last, err := log.Last(cmd.Context(), subject)
		defer r.abort()
		if err != nil {
			return err
		}
		if last.Seq == 0 { // such as the alarms of a bed that has had none
			if heard, err := log.Last(cmd.Context(), "in."+f.bed+".*"); err != nil || heard.Seq == 0 || input != "" {
				return cmp.Or(err, fmt.Errorf("the ward has kept nothing of %s for bed %s; pulsegraph status lists the beds", r.name, f.bed))
			}
			if err := checkOutput(cmd.Context(), log, f.bed, r.name); err != nil {
				return err
			}
			return r.commit()
		}
		var frame ward.Frame
		var placed ward.Placer
		err = log.Follow(cmd.Context(), subject, ward.From{Seq: 1}, func(e ward.Entry) error {
			if frame.Decode(e.Data) == nil && (input == "" || placed.Place(&frame, e)) && clip(&frame, from.Time, to.Time) {
				if err := r.take(&frame); err != nil {
					return err
				}
			}
			if e.Seq >= last.Seq {
				return errEnd
			}
			return nil
		})
		if errors.Is(err, errEnd) {
			return r.commit()
		}
		return err
	})
	f.add(cmd)
	f.addBed(cmd)
	r.add(cmd)
	cmd.Flags().Var(idFlag{"an input", &input}, "input", "an input's name, for the samples as the sensor sent them")
	cmd.Flags().Var(&from, "from", "where to begin (default the oldest that is kept)")
	cmd.Flags().Var(&to, "to", "where to stop (default the latest)")
	cmd.MarkFlagsOneRequired("output", "input")
	cmd.MarkFlagsMutuallyExclusive("output", "input")
	return cmd
}

// clip cuts a frame down to what lies in [from, to), and reports whether anything does.
func clip(f *ward.Frame, from, to time.Time) bool {
	first, end := math.Inf(-1), math.Inf(1)
	if !from.IsZero() {
		first = from.Sub(f.Time).Seconds() - 1e-7 // frames' times are rounded to a nanosecond
	}
	if !to.IsZero() {
		end = to.Sub(f.Time).Seconds() - 1e-7
	}
	f.Events = slices.DeleteFunc(f.Events, func(e engine.Event) bool { return e.Time < first || e.Time >= end })
	if f.Rate == 0 {
		return len(f.Events) > 0
	}
	position := func(t float64) int { return int(min(max(math.Ceil(t*f.Rate), 0), float64(len(f.Samples)))) }
	skip := position(first)
	f.Samples = f.Samples[skip:max(skip, position(end))]
	f.Index, f.Time = f.Index+int64(skip), f.At(float64(skip)/f.Rate)
	return len(f.Samples) > 0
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
			if m.Time, err = time.ParseInLocation(layout, candidate, time.Local); err == nil {
				return nil
			}
		}
	}
	return errors.New("write it as 2026-01-05T10:00:00Z, as 10:00 for today, or as 15m for that long ago")
}
