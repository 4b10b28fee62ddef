package bands_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/nodes/bands"
	"github.com/pulsegraph/pulsegraph/nodes/wavelet"
)

type args = map[string]any

var errUndecided = errors.New("undecided")

// registry has the nodes, and two classifiers: "finest" calls band 1 noise, and "failing" fails.
func registry(t *testing.T) *engine.Registry {
	t.Helper()
	classifier := func(name string, c engine.Classifier) *engine.Spec {
		return &engine.Spec{Name: name, Classifier: func(engine.Args) engine.Classifier { return c }}
	}
	finest := classifier("finest", func(w *engine.Bands) error {
		for j := range w.Details {
			w.Details[j].Label = engine.LabelSignal
		}
		w.Details[0].Label = engine.LabelNoise
		return nil
	})
	failing := classifier("failing", func(*engine.Bands) error { return errUndecided })
	r := &engine.Registry{}
	if err := r.Add(append(slices.Concat(wavelet.Specs(), bands.Specs()), finest, failing)...); err != nil {
		t.Fatal(err)
	}
	return r
}

// process builds a node at 64 Hz and gives it one frame.
func process(t *testing.T, name string, given args, in engine.Frame) (out engine.Frame, err error) {
	t.Helper()
	r := registry(t)
	spec, err := r.Find(engine.KindNode, name)
	if err != nil {
		t.Fatal(err)
	}
	b := &engine.Binding{In: []engine.Format{{Rate: 64}}}
	if b.Args, err = r.Args(spec, given); err != nil {
		return out, err
	}
	node, err := spec.Node(b)
	if err == nil {
		err = node.Process([]engine.Frame{in}, &out)
	}
	return out, err
}

// digits returns a window of one sample, 54321, in which band j holds digit j and the residue 5.
// The bands are the octaves below 32 Hz.
func digits() engine.Frame {
	w := engine.Bands{Span: engine.Span{Length: 1}, Transform: "emd", Rate: 64}
	for j, v := range []float64{1, 20, 300, 4000} {
		w.Details = append(w.Details, engine.Band{Values: []float64{v}, Low: math.Ldexp(16, -j), High: math.Ldexp(32, -j)})
	}
	w.Approximation = engine.Band{Values: []float64{50000}, High: 2}
	return engine.Frame{Windows: []engine.Bands{w}}
}

func TestKeep(t *testing.T) {
	labelled, err := process(t, "classify", args{"by": "finest"}, digits())
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		given args
		want  float64
	}{
		{nil, 54321},
		{args{"from": 3}, 54300},
		{args{"to": 2}, 21},
		{args{"from": 2, "to": 3}, 320},
		{args{"from": 2, "to": 3, "stop": true}, 54001},
		{args{"from": 9}, 50000},
		{args{"from": 4, "to": 9}, 4000},
		{args{"to": 2, "approximation": true}, 50021},
		{args{"approximation": false}, 4321},
		{args{"high": 8}, 54300},
		{args{"low": 8}, 21},
		{args{"low": 0.5, "high": 15}, 4320},
		{args{"low": 4, "high": 8, "stop": true}, 54021},
		{args{"label": "signal"}, 54320},
		{args{"label": "noise"}, 1},
		{args{"label": "signal", "to": 2}, 20},
	} {
		kept, err := process(t, "keep", c.given, labelled)
		if err != nil {
			t.Fatal(err)
		}
		if out, err := process(t, "reconstruct", nil, kept); err != nil || !slices.Equal(out.Samples, []float64{c.want}) {
			t.Errorf("keep %v: got %v (%v), want %g", c.given, out.Samples, err, c.want)
		}
	}
}

func TestKeepRefuses(t *testing.T) {
	for want, given := range map[string]args{
		"bands count from 1": {"from": 3, "to": 2},
		"stop = true":        {"low": 9, "high": 3},
		"put :classify{}":    {"label": "noise"},
	} {
		if _, err := process(t, "keep", given, digits()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("keep %v: got %v, want %q", given, err, want)
		}
	}
}

func TestClassify(t *testing.T) {
	in := digits()
	out, err := process(t, "classify", args{"by": "finest"}, in)
	if err != nil || out.Windows[0].Details[0].Label != engine.LabelNoise {
		t.Errorf("got %v (%v), want band 1 labelled as noise", out.Windows, err)
	}
	if label := in.Windows[0].Details[0].Label; label != "" {
		t.Errorf("the input was labelled %q", label)
	}
	if _, err := process(t, "classify", args{"by": "failing"}, in); !errors.Is(err, errUndecided) {
		t.Errorf("got %v, want the classifier's error", err)
	}
}

func TestReconstructRefusesMalformedBands(t *testing.T) {
	for want, spoil := range map[string]func(w *engine.Bands){
		"band 2 has 2 values":        func(w *engine.Bands) { w.Details[1].Values = []float64{1, 2} },
		"residue has 0 values":       func(w *engine.Bands) { w.Approximation.Values = nil },
		"margins of 1 and 1":         func(w *engine.Bands) { w.Before, w.After = 1, 1 },
		"fade of -1":                 func(w *engine.Bands) { w.Fade = -1 },
		"too few for 1000000000":     func(w *engine.Bands) { w.Length = 1e9 },
		`unknown wavelet ""`:         func(w *engine.Bands) { w.Transform = "swt" },
		`unknown mode "wrap"`:        func(w *engine.Bands) { w.Transform, w.Wavelet, w.Mode = "dwt", "db2", "wrap" },
		"band 1 has 1 values, but 1": func(w *engine.Bands) { w.Transform, w.Wavelet = "swt", "db2" },
	} {
		in := digits()
		spoil(&in.Windows[0])
		if _, err := process(t, "reconstruct", nil, in); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestReconstructLeavesGaps(t *testing.T) {
	in := digits()
	in.Windows[0].Index, in.Through = 2, 4.0/64
	out, err := process(t, "reconstruct", nil, in)
	if y := out.Samples; err != nil || len(y) != 4 || y[2] != 54321 || !math.IsNaN(y[0]) || !math.IsNaN(y[1]) || !math.IsNaN(y[3]) {
		t.Errorf("got %v (%v), want [NaN NaN 54321 NaN]", y, err)
	}
}

func TestPromises(t *testing.T) {
	given := map[string]args{"classify": {"by": "finest"}, "keep": {"from": 2, "to": 4}}
	for _, spec := range bands.Specs() {
		if err := nodetest.CheckSpec(registry(t), spec, given[spec.Name]); err != nil {
			t.Errorf("%s: %v", spec.Name, err)
		}
	}
}
