package threshold

import (
	"errors"
	"fmt"
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/buffer"
	"github.com/pulsegraph/pulsegraph/nodes/internal/cut"
	"github.com/pulsegraph/pulsegraph/nodes/internal/order"
)

func nodeSpec() *engine.Spec {
	return &engine.Spec{
		Name: "threshold",
		Help: "Shrinks the detail bands toward zero, which removes noise. It estimates the noise level σ as median(|c|) / 0.6745, " +
			"asks the rule for each band's threshold and applies the shrink function. The approximation passes unchanged.",
		Inputs: []engine.Inlet{{Name: "bands", Type: engine.TypeBands, Help: "any decomposition"}},
		Output: engine.TypeBands,
		Params: []engine.Param{
			{Name: "rule", Type: engine.ParamRule, Default: "sqtwolog", Help: "how the thresholds are chosen"},
			{Name: "shrink", Type: engine.ParamShrink, Default: "soft", Help: "how a threshold is applied"},
			sigmaParam("finest"),
			{Name: "scale", Type: engine.ParamNumber, Default: 1, Min: 0, Max: 1000, Help: "multiplies every threshold"},
			{
				Name: "only", Type: engine.ParamText, Default: "all", Choices: []string{"all", "noise"},
				Help: "shrink all the detail bands, or those that classify labelled noise",
			},
			{
				Name: "interval", Type: engine.ParamFlag, Default: false,
				Help: "shrink each lobe between two zero crossings whole, by its extremum; suits IMFs",
			},
		},
		Node: newNode,
	}
}

func sigmaParam(preset string) engine.Param {
	return engine.Param{
		Name: "sigma", Type: engine.ParamText, Default: preset, Choices: []string{"finest", "band"},
		Help: "take σ from the finest band, which suits white noise, or from each band itself",
	}
}

type node struct {
	rule                 engine.Rule
	shrink               engine.Shrink
	ruleName, shrinkName string
	scale                float64
	ownSigma, onlyNoise  bool

	selector   order.Selector
	measured   engine.Bands // the input with Sigma filled in; it shares the input's values
	thresholds []float64
}

func newNode(b *engine.Binding) (engine.Node, error) {
	a := b.Args
	rule, shrink := a.Method("rule"), a.Method("shrink")
	n := &node{
		rule: rule.Rule(a), shrink: shrink.Shrink(a), ruleName: rule.Name, shrinkName: shrink.Name,
		scale: a.Float("scale"), ownSigma: a.Text("sigma") == "band", onlyNoise: a.Text("only") == "noise",
	}
	if a.Flag("interval") {
		n.shrink = byLobes(n.shrink)
	}
	b.Local = true
	return n, nil
}

func (n *node) State(*engine.State) {}

func (n *node) Process(in []engine.Frame, out *engine.Frame) error {
	for i := range in[0].Windows {
		n.measure(&in[0].Windows[i])
		if err := n.choose(); err != nil {
			return fmt.Errorf("rule %s: %w", n.ruleName, err)
		}
		if err := n.apply(out.AddWindow()); err != nil {
			return err
		}
	}
	return nil
}

func (n *node) measure(w *engine.Bands) {
	details := append(n.measured.Details[:0], w.Details...)
	for i := range details {
		if i == 0 || n.ownSigma {
			details[i].Sigma = n.selector.Sigma(details[i].Values)
		} else {
			details[i].Sigma = details[0].Sigma
		}
	}
	n.measured = *w
	n.measured.Details = details
}

func (n *node) choose() error {
	buffer.Resize(&n.thresholds, len(n.measured.Details))
	if len(n.thresholds) == 0 {
		return nil
	}
	clear(n.thresholds)
	if err := n.rule(n.thresholds, &n.measured); err != nil {
		return err
	}
	for i, t := range n.thresholds {
		if !(t >= 0) {
			return fmt.Errorf("it gave %g for band %d; a threshold must be a number from 0 up", t, i+1)
		}
		n.thresholds[i] = n.scale * min(t, math.MaxFloat64) // infinity drops a band, and 0·∞ is NaN
	}
	return nil
}

// apply shrinks straight into dst, which saves copying the details first.
func (n *node) apply(dst *engine.Bands) error {
	src := &n.measured
	dst.Resize(len(src.Details))
	details, approximation := dst.Details, append(dst.Approximation.Values, src.Approximation.Values...)
	*dst = *src
	dst.Details, dst.Approximation.Values = details, approximation
	for i, band := range src.Details {
		values := buffer.Resize(&details[i].Values, len(band.Values))
		details[i] = band
		details[i].Values = values
		switch {
		case n.onlyNoise && band.Label == "":
			return errors.New(`only = "noise" needs labelled bands; put :classify() before it`)
		case n.onlyNoise && band.Label != engine.LabelNoise, len(values) == 0:
			copy(values, band.Values)
			continue
		}
		if err := n.shrink(values, band.Values, n.thresholds[i]); err != nil {
			return fmt.Errorf("shrink %s: %w", n.shrinkName, err)
		}
		if k := cut.Finite(values); k < len(values) {
			return fmt.Errorf("shrink %s: it turned %g into %g at a threshold of %g, in band %d; it must give a finite number",
				n.shrinkName, band.Values[k], values[k], n.thresholds[i], i+1)
		}
	}
	return nil
}
