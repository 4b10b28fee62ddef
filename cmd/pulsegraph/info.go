package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/spf13/cobra"
)

func infoCommand() *cobra.Command {
	var f sourceFlags
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "info FILE",
		Short:   "Show a recording's channels, and what was assumed in reading it",
		Example: "  pulsegraph info export.csv\n  pulsegraph info 100.hea --json",
		Args:    arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			source, err := f.open(args[0])
			if err != nil {
				return err
			}
			defer source.Close()
			report := describeSource(source)
			uncounted := report.uncounted(!source.Info().Live || args[0] == "-")
			if err := report.count(cmd.Context(), source, uncounted); err != nil {
				if len(uncounted) == 1 || source.Info().Live {
					return err
				}
				if err := f.countApart(cmd.Context(), args[0], report, uncounted); err != nil {
					return err
				}
			}
			if asJSON {
				err = json.NewEncoder(os.Stdout).Encode(report)
			} else {
				err = table(report.print)
			}
			for _, c := range source.Info().Channels {
				if err == nil && c.Fault == nil {
					err = usable(args[0], &c)
				}
			}
			return err
		},
	}
	f.addFormat(cmd)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print it as JSON")
	return cmd
}

type recordingReport struct {
	Format   string          `json:"format"`
	Start    time.Time       `json:"start,omitzero"`
	Channels []channelReport `json:"channels"`
	Assumed  []string        `json:"assumed,omitempty"`
}

type channelReport struct {
	Name    string  `json:"name"`
	Unit    string  `json:"unit"`
	Rate    float64 `json:"rate"`
	Samples int64   `json:"samples"`
	Fault   string  `json:"fault,omitempty"`
}

func describeSource(source recording.Source) *recordingReport {
	info := source.Info()
	r := &recordingReport{Format: info.Format, Start: info.Start, Channels: []channelReport{}, Assumed: info.Assumed}
	for i, c := range info.Channels {
		if r.Channels = append(r.Channels, channelReport{Name: c.Name, Unit: c.Unit, Rate: c.Rate, Samples: c.Samples}); c.Fault != nil {
			r.Channels[i].Fault = c.Fault.Error()
		}
	}
	return r
}

// uncounted returns the channels that must be read to the end to be counted. A sensor has no end,
// and its count stays -1.
func (r *recordingReport) uncounted(ends bool) (channels []int) {
	for i, c := range r.Channels {
		if ends && c.Fault == "" && c.Samples < 0 {
			channels = append(channels, i)
		}
	}
	return channels
}

func (r *recordingReport) count(ctx context.Context, source recording.Source, channels []int) error {
	for _, c := range channels {
		r.Channels[c].Samples = 0
	}
	for block := make([][]float64, len(channels)); len(channels) > 0; {
		err := errors.Join(ctx.Err(), source.Read(block, channels))
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		for i, c := range channels {
			r.Channels[c].Samples += int64(len(block[i]))
		}
	}
	r.Assumed = source.Info().Assumed
	return nil
}

// mostApart limits how many times a file is read to find which of its columns are sound.
const mostApart = 64

// countApart reads each channel alone, so that a column of markers does not hide the signals beside
// it. It fails when none can be read.
func (f *sourceFlags) countApart(ctx context.Context, file string, r *recordingReport, channels []int) error {
	var faults []error
	for i, c := range channels {
		source, err := files.Open(file, f.options)
		if err != nil {
			return err
		}
		err = r.count(ctx, source, channels[i:i+1])
		if source.Close(); err != nil {
			r.Channels[c].Fault, faults = err.Error(), append(faults, err)
		}
		if len(faults) == len(channels) || len(faults) > 0 && (len(channels) > mostApart || ctx.Err() != nil) {
			return faults[0]
		}
	}
	return nil
}

func (r *recordingReport) print(w io.Writer) {
	fmt.Fprintf(w, "format: %s\n", r.Format)
	if !r.Start.IsZero() {
		fmt.Fprintf(w, "start: %s\n", r.Start.Format(time.RFC3339Nano))
	}
	for _, assumed := range r.Assumed {
		fmt.Fprintf(w, "assumed: %s\n", printable(assumed))
	}
	fmt.Fprintln(w, "\nCHANNEL\tUNIT\tRATE\tSAMPLES\tLENGTH")
	for _, c := range r.Channels {
		rate, length := "unknown", printable(c.Fault)
		if c.Rate > 0 {
			rate = fmt.Sprintf("%g Hz", c.Rate)
		}
		if c.Rate > 0 && c.Fault == "" && c.Samples >= 0 {
			length = time.Duration(float64(c.Samples) / c.Rate * float64(time.Second)).Round(time.Millisecond).String()
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%d\t%s\n", printable(c.Name), printable(c.Unit), rate, c.Samples, length)
	}
}
