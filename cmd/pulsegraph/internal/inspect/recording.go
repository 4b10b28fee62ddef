// Package inspect describes a recording or a graph.
package inspect

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/terminal"
	"github.com/pulsegraph/pulsegraph/drivers/feed"
	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
)

// Recording describes a recording's channels.
type Recording struct {
	Format   string          `json:"format"`
	Start    time.Time       `json:"start,omitzero"`
	Channels []channelReport `json:"channels"`
	Assumed  []string        `json:"assumed,omitempty"`

	// Unusable is why a channel that is sound cannot be run as it is, if there is one.
	Unusable error `json:"-"`
}

type channelReport struct {
	Name    string  `json:"name"`
	Unit    string  `json:"unit"`
	Rate    float64 `json:"rate"`
	Samples int64   `json:"samples"`
	Fault   string  `json:"fault,omitempty"`
}

// Read opens a recording, and reads it to its end if only that tells its length.
func Read(ctx context.Context, name string, o recording.Options) (*Recording, error) {
	f, err := feed.Open(name, o)
	if err != nil {
		return nil, err
	}
	defer f.Source.Close()
	info := f.Source.Info()
	r := &Recording{Format: info.Format, Start: info.Start, Channels: []channelReport{}, Assumed: info.Assumed}
	for i, c := range info.Channels {
		report := channelReport{Name: c.Name, Unit: c.Unit, Rate: c.Rate, Samples: c.Samples}
		if c.Fault != nil {
			report.Fault = c.Fault.Error()
		} else {
			r.Unusable = cmp.Or(r.Unusable, f.Usable(i))
		}
		r.Channels = append(r.Channels, report)
	}
	uncounted := r.uncounted(!info.Live || name == "-")
	err = r.count(ctx, f.Source, uncounted)
	if err != nil && len(uncounted) > 1 && !info.Live {
		o.Warn = nil // all has been said once
		err = r.countApart(ctx, name, o, uncounted)
	}
	return r, err
}

// uncounted returns the channels that must be read to the end to be counted. A sensor has no end,
// and its count stays -1.
func (r *Recording) uncounted(ends bool) (channels []int) {
	for i, c := range r.Channels {
		if ends && c.Fault == "" && c.Samples < 0 {
			channels = append(channels, i)
		}
	}
	return channels
}

func (r *Recording) count(ctx context.Context, source recording.Source, channels []int) error {
	for _, c := range channels {
		r.Channels[c].Samples = 0
	}
	for block := make([][]float64, len(channels)); len(channels) > 0; {
		err := errors.Join(ctx.Err(), source.Read(block, channels))
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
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
func (r *Recording) countApart(ctx context.Context, file string, o recording.Options, channels []int) error {
	var faults []error
	for i, c := range channels {
		source, err := files.Open(file, o)
		if err != nil {
			return err
		}
		err = r.count(ctx, source, channels[i:i+1])
		source.Close()
		if err != nil {
			r.Channels[c].Fault = err.Error()
			faults = append(faults, err)
		}
		if len(faults) == len(channels) || len(faults) > 0 && (len(channels) > mostApart || ctx.Err() != nil) {
			return faults[0]
		}
	}
	return nil
}

// Print writes the description as a table.
func (r *Recording) Print(w io.Writer) {
	fmt.Fprintf(w, "format: %s\n", r.Format)
	if !r.Start.IsZero() {
		fmt.Fprintf(w, "start: %s\n", r.Start.Format(time.RFC3339Nano))
	}
	for _, assumed := range r.Assumed {
		fmt.Fprintf(w, "assumed: %s\n", terminal.Printable(assumed))
	}
	fmt.Fprintln(w, "\nCHANNEL\tUNIT\tRATE\tSAMPLES\tLENGTH")
	for _, c := range r.Channels {
		rate, length := "unknown", terminal.Printable(c.Fault)
		if c.Rate > 0 {
			rate = fmt.Sprintf("%g Hz", c.Rate)
		}
		if c.Rate > 0 && c.Fault == "" && c.Samples >= 0 {
			length = time.Duration(float64(c.Samples) / c.Rate * float64(time.Second)).Round(time.Millisecond).String()
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%d\t%s\n", terminal.Printable(c.Name), terminal.Printable(c.Unit), rate, c.Samples, length)
	}
}
