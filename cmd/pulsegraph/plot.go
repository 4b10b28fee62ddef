package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pulsegraph/pulsegraph/drivers/plot"
	"github.com/pulsegraph/pulsegraph/engine"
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

// open starts a picture of a run of g, to be written to path. title names the recording.
func (f *plotFlags) open(path, title string, g *engine.Graph) (watcher, error) {
	var steps []string
	for _, step := range g.Steps() {
		if !slices.Contains(steps, step.Spec.Name) {
			steps = append(steps, step.Spec.Name)
		}
	}
	o := plot.Options{Title: title, Subtitle: strings.Join(steps, " · "), From: f.within.from, To: f.within.to, Bands: f.bands}
	if f.spectrum {
		var hilbert emd.Hilbert
		var z []complex128
		var amplitude, frequency []float64
		o.Spectrum = func(imf []float64, rate float64) ([]float64, []float64) {
			z = hilbert.Analytic(z, imf)
			amplitude, frequency = emd.Amplitude(amplitude, z), emd.Frequency(frequency, z, rate)
			return amplitude, frequency
		}
	}
	run, err := plot.NewRun(g, o)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	file, err := plot.Create(path)
	if err != nil {
		return nil, err
	}
	return runPicture{run, file}, nil
}

type runPicture struct {
	run  *plot.Run
	file *plot.File
}

func (p runPicture) watch(port engine.Port, format *engine.Format, frame *engine.Frame) {
	p.run.Watch(port, format, frame)
}

func (p runPicture) commit() error { return p.run.Draw(p.file) }
func (p runPicture) abort()        { p.file.Abort() }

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
