package feed

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/drivers/internal/usage"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/drivers/serial"
	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine"
)

// drivers are the sources that a script or a command line can name.
var drivers = []struct {
	spec func() *engine.Spec
	open func(engine.Args, recording.Options) (recording.Source, error)
}{
	{sim.Spec, func(args engine.Args, _ recording.Options) (recording.Source, error) { return sim.Open(args), nil }},
	{serial.Spec, serial.Open},
}

// Specs returns the sources, to add to the registry of a script that names them.
func Specs() []*engine.Spec {
	var specs []*engine.Spec
	for _, d := range drivers {
		specs = append(specs, d.spec())
	}
	return specs
}

// Open opens a file, "-" for standard input, or a source named as in "simulate:kind=ppg,duration=30".
// No channel is read until one is routed to an input.
func Open(name string, o recording.Options) (*Feed, error) {
	source, err := openNamed(name, o)
	if err != nil {
		return nil, err
	}
	return &Feed{Name: name, Source: source}, nil
}

func openNamed(name string, o recording.Options) (recording.Source, error) {
	driver, settings, _ := strings.Cut(name, ":")
	for _, spec := range Specs() {
		if spec.Name != driver {
			continue
		}
		args, err := parseArgs(spec, settings, o.Rate)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", driver, err)
		}
		return openDriver(driver, args, o)
	}
	return files.Open(name, o)
}

// parseArgs reads NAME=VALUE items with commas between. A rate that is not 0 serves unless they have one.
func parseArgs(spec *engine.Spec, settings string, rate float64) (engine.Args, error) {
	given := map[string]any{}
	if rate != 0 {
		given["rate"] = rate
	}
	for item := range strings.FieldsFuncSeq(settings, func(c rune) bool { return c == ',' }) {
		name, text, ok := strings.Cut(item, "=")
		if !ok || name == "" {
			return nil, usage.Errorf("%q is not of the form NAME=VALUE", item)
		}
		given[name] = text
		isText := slices.ContainsFunc(spec.Params, func(p engine.Param) bool { return p.Name == name && p.Type == engine.ParamText })
		if n, err := strconv.ParseFloat(text, 64); err == nil && !isText {
			given[name] = n
		}
	}
	return new(engine.Registry).Args(spec, given)
}

func openDriver(name string, args engine.Args, o recording.Options) (recording.Source, error) {
	var known []string
	for _, d := range drivers {
		if d.spec().Name == name {
			return d.open(args, o)
		}
		known = append(known, d.spec().Name)
	}
	return nil, engine.Unknown("source", name, known)
}
