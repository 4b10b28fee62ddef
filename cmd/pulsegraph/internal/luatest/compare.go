package luatest

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pulsegraph/pulsegraph/drivers/batch"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/script"
)

func (c *testCase) compareFailure(got error) error {
	switch {
	case got == nil:
		return fmt.Errorf("got no error, want one with %q", c.Fails)
	case !strings.Contains(got.Error(), c.Fails):
		return fmt.Errorf("got another error than one with %q:\n%w", c.Fails, got)
	}
	return nil
}

// compare returns the first mismatch in each expected output, and the failure of the test's check.
func (c *testCase) compare(outputs map[string]batch.Series) error {
	var failures []error
	for _, name := range slices.Sorted(maps.Keys(c.Expect)) {
		if err := c.compareOutput(name, outputs); err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", name, err))
		}
	}
	if c.Check != nil {
		shown := map[string]script.TestData{}
		for name, s := range outputs {
			shown[name] = script.TestData{Rate: s.Rate, Samples: s.Samples, Events: s.Events}
		}
		failures = append(failures, c.Check(shown))
	}
	return errors.Join(failures...)
}

func (c *testCase) compareOutput(name string, outputs map[string]batch.Series) error {
	types := map[string]engine.Type{}
	for _, out := range c.graph.Outputs() {
		types[out.Name] = out.Type
	}
	want := c.Expect[name]
	got, present := outputs[name]
	switch {
	case types[name] == "":
		return engine.Unknown("output", name, slices.Sorted(maps.Keys(types)))
	case !present:
		return errors.New("it needs an optional input that the test leaves out; add that to inputs")
	case want.Recording != "":
		return errors.New("expect takes no recording; give a list of samples or of events")
	case want.Rate != 0 && want.Rate != got.Rate:
		return fmt.Errorf("got a rate of %g Hz, want %g", got.Rate, want.Rate)
	}
	if err := checkType(want, types[name]); err != nil {
		return err
	}
	if types[name] == engine.TypeEvents {
		return c.compareEvents(got.Events, want.Events)
	}
	return c.compareSamples(got, want.Samples)
}

// near takes NaN as equal to itself.
func (c *testCase) near(got, want float64) bool {
	return got == want || math.Abs(got-want) <= c.Tolerance || math.IsNaN(got) && math.IsNaN(want)
}

// compareSamples counts from 1, as the test's list does.
func (c *testCase) compareSamples(got batch.Series, want []float64) error {
	if len(got.Samples) != len(want) {
		return fmt.Errorf("got %d samples, want %d", len(got.Samples), len(want))
	}
	for i, x := range got.Samples {
		if !c.near(x, want[i]) {
			return fmt.Errorf("sample %d at %g s: got %s, want %s", i+1, float64(i)/got.Rate, showNumber(x, "a gap"), showNumber(want[i], "a gap"))
		}
	}
	return nil
}

func (c *testCase) compareEvents(got, want []engine.Event) error {
	for i := range min(len(got), len(want)) {
		if err := c.compareEvent(got[i], want[i]); err != nil {
			return fmt.Errorf("event %d at %g s: %w", i+1, got[i].Time, err)
		}
	}
	switch {
	case len(got) > len(want):
		return fmt.Errorf("got %d events, want %d; the first extra one is at %g s", len(got), len(want), got[len(want)].Time)
	case len(got) < len(want):
		return fmt.Errorf("got %d events, want %d", len(got), len(want))
	}
	return nil
}

// compareEvent looks only at what want has.
func (c *testCase) compareEvent(got, want engine.Event) error {
	if !math.IsNaN(want.Time) && !c.near(got.Time, want.Time) {
		return fmt.Errorf("time: got %g, want %g", got.Time, want.Time)
	}
	fields := map[string]engine.Field{}
	for _, f := range got.Fields {
		fields[f.Name] = f
	}
	for _, w := range want.Fields {
		g, found := fields[w.Name]
		switch {
		case !found && math.IsNaN(w.Number): // to Lua, an unknown number and a missing field are both nil
		case !found:
			return fmt.Errorf("%s: got no such field, want %s; it has %q", w.Name, showField(w), slices.Sorted(maps.Keys(fields)))
		case g.Kind == engine.NumberField && w.Kind == engine.NumberField && c.near(g.Number, w.Number):
		case g != w:
			return fmt.Errorf("%s: got %s, want %s", w.Name, showField(g), showField(w))
		}
	}
	return nil
}

func showField(f engine.Field) string {
	switch f.Kind {
	case engine.TextField:
		return strconv.Quote(f.Text)
	case engine.FlagField:
		return strconv.FormatBool(f.Number == 1)
	}
	return showNumber(f.Number, "unknown")
}

func showNumber(x float64, nan string) string {
	if math.IsNaN(x) {
		return nan
	}
	return fmt.Sprint(x)
}
