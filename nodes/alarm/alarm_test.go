package alarm_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/nodes/alarm"
)

func TestPromises(t *testing.T) {
	for _, spec := range alarm.Specs() {
		if err := nodetest.CheckSpec(registry, spec, nil); err != nil {
			t.Errorf("%s: %v", spec.Name, err)
		}
	}
}

// rateAlarms gives rate_alarm one rate a second, and describes what comes out.
func rateAlarms(arguments string, rates ...float64) (changes []string, err error) {
	source := `output("alarms", input("rate", { type = "events" }):rate_alarm` + arguments + ")"
	p, err := script.Load("test.lua", source, script.Options{Registry: registry})
	if err != nil {
		return nil, err
	}
	r := p.Graph.Start(engine.Options{Output: func(_ int, _ *engine.Format, f *engine.Frame) error {
		for _, e := range f.Events {
			changes = append(changes, fmt.Sprintf("%g s: %s, %t", e.Time, e.Text("text"), e.Flag("active")))
		}
		return nil
	}})
	err = r.Bind(0, engine.Format{})
	for i := 0; i < len(rates) && err == nil; i++ {
		err = r.PushEvent(0, engine.Event{Time: float64(i), Fields: []engine.Field{engine.Number("bpm", rates[i])}})
	}
	return changes, err
}

// A moment above the limit raises nothing, and a rate that hovers about it clears nothing.
func Example() {
	fmt.Println(rateAlarms("{ high = 120, delay = 1 }", 125, 90, 125, 125, 118, 118, 122, 110, 110))
	// Output: [3 s: ECG rate above 120, true 8 s: ECG rate above 120, false] <nil>
}

func TestUnknownRates(t *testing.T) {
	unknown := func(seconds int) []float64 { return slices.Repeat([]float64{math.NaN()}, seconds) }
	for _, c := range []struct {
		rates []float64
		want  []string
	}{
		{slices.Concat([]float64{30}, unknown(8), []float64{30, 80}), nil},
		{slices.Concat([]float64{30, 30}, unknown(1), []float64{30, 30, 30}, unknown(12)),
			[]string{"3 s: ECG rate below 40, true", "15 s: ECG rate below 40, false"}},
	} {
		if got, err := rateAlarms("{}", c.rates...); err != nil || !slices.Equal(got, c.want) {
			t.Errorf("%v: %q, %v; want %q", c.rates, got, err, c.want)
		}
	}
}

func TestCrossedLimitsAreRefused(t *testing.T) {
	if _, err := rateAlarms("{ high = 50, low = 60 }"); err == nil || !strings.Contains(err.Error(), "above low") {
		t.Error(err)
	}
}
