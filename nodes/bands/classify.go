package bands

import "github.com/pulsegraph/pulsegraph/engine"

func classifySpec() *engine.Spec {
	return &engine.Spec{
		Name:   "classify",
		Help:   `Labels each detail band "noise" or "signal". Rules such as decay read the labels, and so does keep.`,
		Inputs: inputs(), Output: engine.TypeBands,
		Params: []engine.Param{{Name: "by", Type: engine.ParamClassifier, Default: "hurst", Help: "the classifier"}},
		Node: func(b *engine.Binding) (engine.Node, error) {
			b.Local = true
			return editor(b.Args.Method("by").Classifier(b.Args)), nil
		},
	}
}
