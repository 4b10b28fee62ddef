package main

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/pulsegraph/pulsegraph/drivers/plot"
	"github.com/pulsegraph/pulsegraph/nodes/emd"
	"github.com/spf13/cobra"
)

// plotFlags are the flags of `run` that draw a picture.
type plotFlags struct {
	path            string
	bands, spectrum bool
	within          timeRange
}

func (f *plotFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.path, "plot", "", "draw the input over the output, with events marked, to `FILE`: .png or .svg")
	flags.BoolVar(&f.bands, "plot-bands", false, "also draw the wavelet bands or IMFs")
	flags.BoolVar(&f.spectrum, "plot-spectrum", false, "also draw the Hilbert spectrum of the IMFs")
	flags.Var(&f.within, "plot-range", "draw only these seconds, such as 10:20, :30 or 600:")
	cmd.PreRunE = func(*cobra.Command, []string) error {
		if f.path == "" && (f.bands || f.spectrum || flags.Changed("plot-range")) {
			return usagef("there is no picture to add to; pass --plot FILE too")
		}
		return nil
	}
}

func (f *plotFlags) options() plot.Options {
	o := plot.Options{From: f.within.from, To: f.within.to, Bands: f.bands}
	if f.spectrum {
		o.Spectrum = func(imf []float64, rate float64) (amplitude, frequency []float64) {
			analytic := new(emd.Hilbert).Analytic(nil, imf)
			return emd.Amplitude(nil, analytic), emd.Frequency(nil, analytic, rate)
		}
	}
	return o
}

// timeRange is a flag that takes a stretch of a recording, in seconds. A to of 0 is the end.
type timeRange struct{ from, to float64 }

func (r *timeRange) Type() string { return "FROM:TO" }

func (r *timeRange) String() string {
	if *r == (timeRange{}) {
		return ""
	}
	return fmt.Sprintf("%g:%g", r.from, r.to)
}

func (r *timeRange) Set(text string) error {
	seconds := func(text string) float64 {
		if v, err := strconv.ParseFloat(text, 64); text == "" || err == nil && !math.IsInf(v, 0) {
			return v
		}
		return math.NaN()
	}
	from, to, ok := strings.Cut(text, ":")
	*r = timeRange{seconds(from), seconds(to)}
	if ok && r.from >= 0 && (to == "" || r.to > r.from) {
		return nil
	}
	return errors.New("give a start and a later end in seconds, such as 10:20; either may be left out")
}
