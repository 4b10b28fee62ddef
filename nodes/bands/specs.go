package bands

import "github.com/pulsegraph/pulsegraph/engine"

// Specs returns the nodes and methods of this package.
func Specs() []*engine.Spec {
	return []*engine.Spec{classifySpec(), keepSpec(), reconstructSpec()}
}

func inputs() []engine.Inlet {
	return []engine.Inlet{{Name: "bands", Type: engine.TypeBands, Help: "a decomposition, such as that of dwt, swt or emd"}}
}

// editor is a node that changes what is said of each window's bands, or swaps their values for
// others. It copies no values, so the function must not write to them.
type editor func(w *engine.Bands) error

func (edit editor) Process(in []engine.Frame, out *engine.Frame) error {
	for i := range in[0].Windows {
		w := out.AddWindow()
		details := w.Details[:0]
		*w = in[0].Windows[i]
		w.Details = append(details, w.Details...)
		if err := edit(w); err != nil {
			return err
		}
	}
	return nil
}

func (editor) State(*engine.State) {}
