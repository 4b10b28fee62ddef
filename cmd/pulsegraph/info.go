package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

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
			report, err := inspect(cmd.Context(), source, args[0] == "-")
			if err != nil {
				return err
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

// inspect describes a source, reading it to its end if that is the only way to count its samples.
// A sensor has no end, and its count stays -1.
func inspect(ctx context.Context, source recording.Source, piped bool) (*recordingReport, error) {
	info := source.Info()
	r := &recordingReport{Format: info.Format, Start: info.Start, Channels: []channelReport{}}
	var uncounted []int
	for i, c := range info.Channels {
		r.Channels = append(r.Channels, channelReport{Name: c.Name, Unit: c.Unit, Rate: c.Rate, Samples: c.Samples})
		if c.Fault != nil {
			r.Channels[i].Fault = c.Fault.Error()
		} else if c.Samples < 0 && (!info.Live || piped) {
			uncounted, r.Channels[i].Samples = append(uncounted, i), 0
		}
	}
	for block := make([][]float64, len(uncounted)); len(uncounted) > 0; {
		err := errors.Join(ctx.Err(), source.Read(block, uncounted))
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		for i, c := range uncounted {
			r.Channels[c].Samples += int64(len(block[i]))
		}
	}
	r.Assumed = source.Info().Assumed
	return r, nil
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
