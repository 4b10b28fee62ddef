package main

import (
	"fmt"
	"math"
	"strconv"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/terminal"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/spf13/cobra"
)

// sourceFlags are the flags of every command that reads a recording.
type sourceFlags struct {
	options  recording.Options
	channels []string
}

func (f *sourceFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&f.channels, "channel", nil, "the channel for an input, as `[INPUT=]NAME`, or its position from 1; may be repeated")
	f.addFormat(cmd)
}

func (f *sourceFlags) addFormat(cmd *cobra.Command) {
	flags, o := cmd.Flags(), &f.options
	flags.Var((*hertz)(&o.Rate), "rate", "sampling rate, when the file has none or a wrong one")
	flags.StringVar(&o.Separator, "separator", "", "text: a `CHARACTER`, or comma, semicolon, tab or space")
	flags.StringVar(&o.Decimal, "decimal", "", "text: the decimal `MARK`, point or comma")
	flags.StringVar(&o.Encoding, "encoding", "", "text: the encoding's `NAME`, such as utf-16le or windows-1251")
	flags.StringVar(&o.TimeColumn, "time-column", "", "text: the time column's `NAME` or position from 1, or none")
	flags.StringVar(&o.TimeUnit, "time-unit", "", "text: the time column's `UNIT`: s, ms, us, ns, min, h, days or samples")
}

// hertz is a flag that takes a rate.
type hertz float64

func (h *hertz) Type() string   { return "HZ" }
func (h *hertz) String() string { return strconv.FormatFloat(float64(*h), 'g', -1, 64) }

func (h *hertz) Set(text string) error {
	v, err := strconv.ParseFloat(text, 64)
	if err != nil || !(v > 0) || math.IsInf(v, 1) {
		return fmt.Errorf("give a number of hertz above 0, such as 360")
	}
	*h = hertz(v)
	return nil
}

func (f *sourceFlags) withWarnings() recording.Options {
	o := f.options
	o.Warn = terminal.Warn
	return o
}
