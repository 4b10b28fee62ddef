package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/drivers/serial"
	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine"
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

// open opens a file, "-", or a driver named as in "simulate:kind=ppg,duration=30".
func (f *sourceFlags) open(name string) (recording.Source, error) {
	driver, list, _ := strings.Cut(name, ":")
	r := withSources(new(engine.Registry))
	spec, err := r.Find(engine.KindSource, driver)
	if err != nil {
		return files.Open(name, f.withWarnings())
	}
	settings, err := assignments(driver, strings.FieldsFunc(list, func(c rune) bool { return c == ',' }))
	if err != nil {
		return nil, err
	}
	given := map[string]any{}
	if f.options.Rate != 0 {
		given["rate"] = f.options.Rate
	}
	for name, text := range settings {
		given[name] = text
		isText := slices.ContainsFunc(spec.Params, func(p engine.Param) bool { return p.Name == name && p.Type == engine.ParamText })
		if n, err := strconv.ParseFloat(text, 64); err == nil && !isText {
			given[name] = n
		}
	}
	args, err := r.Args(spec, given)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", driver, err)
	}
	return f.openDriver(spec, args)
}

// openDriver opens a source that a script or the command line has declared.
func (f *sourceFlags) openDriver(spec *engine.Spec, args engine.Args) (recording.Source, error) {
	if spec.Name == serial.Spec().Name {
		return serial.Open(args, f.withWarnings())
	}
	return sim.Open(args), nil
}

func (f *sourceFlags) withWarnings() recording.Options {
	o := f.options
	o.Warn = func(message string) { note("warning: %s", message) }
	return o
}

// usable returns why a channel cannot be read, if it cannot.
func usable(file string, c *recording.Channel) error {
	if c.Fault == nil && c.Rate == 0 {
		return fmt.Errorf("%s: no sampling rate: the file states none and has no time column; pass --rate HZ", file)
	}
	return c.Fault
}
