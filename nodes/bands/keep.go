package bands

import (
	"errors"
	"fmt"
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

func keepSpec() *engine.Spec {
	return &engine.Spec{
		Name: "keep",
		Help: "Keeps some bands and zeroes the others, which makes a low-pass, high-pass, band-pass or band-stop filter. " +
			"A band is chosen when it meets every condition given. The approximation, or the residue, counts as a band " +
			`beyond every number, at 0 Hz and labelled "signal": so from = 3 is a low-pass filter and to = 2 is its complement.`,
		Inputs: inputs(), Output: engine.TypeBands,
		Params: []engine.Param{
			{Name: "from", Type: engine.ParamInteger, Default: 1, Min: 1, Max: 1000, Help: "the first band chosen; band 1 is the finest"},
			{Name: "to", Type: engine.ParamInteger, Min: 1, Max: 1000, Help: "the last band chosen"},
			{Name: "low", Type: engine.ParamNumber, Unit: "Hz", Max: 1e6, Help: "chooses the bands whose centre frequency is at least this"},
			{Name: "high", Type: engine.ParamNumber, Unit: "Hz", Max: 1e6, Help: "chooses the bands whose centre frequency is below this"},
			{
				Name: "label", Type: engine.ParamText, Choices: []string{engine.LabelSignal, engine.LabelNoise},
				Help: "chooses the bands to which classify gave this label",
			},
			{Name: "stop", Type: engine.ParamFlag, Default: false, Help: "zeroes the chosen bands and keeps the others"},
			{Name: "approximation", Type: engine.ParamFlag, Help: "keeps or zeroes the approximation, whatever the rest says"},
		},
		Check: func(a engine.Args) error {
			switch s := newSelection(a); {
			case s.from > s.to:
				return fmt.Errorf("from = %g is beyond to = %g; bands count from 1, finest first", s.from, s.to)
			case s.low >= s.high:
				return fmt.Errorf("low = %g Hz is not below high = %g Hz; for a band-stop filter, add stop = true", s.low, s.high)
			}
			return nil
		},
		Node: func(b *engine.Binding) (engine.Node, error) {
			b.Local = true
			return editor(newSelection(b.Args).apply), nil
		},
	}
}

// selection says which bands to keep. An upper limit that was not given is +Inf.
type selection struct {
	from, to      float64
	low, high     float64
	label         string
	stop          bool
	approximation bool
	zeros         []float64 // stands in for every band that is not kept
}

func newSelection(a engine.Args) *selection {
	limit := func(name string) float64 {
		if a.Has(name) {
			return a.Float(name)
		}
		return math.Inf(1)
	}
	s := &selection{
		from: a.Float("from"), to: limit("to"), low: a.Float("low"), high: limit("high"),
		label: a.Text("label"), stop: a.Flag("stop"), approximation: a.Flag("approximation"),
	}
	if !a.Has("approximation") {
		s.approximation = s.keeps(math.Inf(1), 0, engine.LabelSignal)
	}
	return s
}

func (s *selection) keeps(number, centre float64, label string) bool {
	chosen := s.from <= number && number <= s.to && s.low <= centre && centre < s.high && (s.label == "" || s.label == label)
	return chosen != s.stop
}

func (s *selection) apply(w *engine.Bands) error {
	for j := range w.Details {
		band := &w.Details[j]
		if s.label != "" && band.Label == "" {
			return errors.New("the bands have no labels to choose by; put :classify{} before it")
		}
		if !s.keeps(float64(j+1), centre(band), band.Label) {
			s.zero(band)
		}
	}
	if !s.approximation {
		s.zero(&w.Approximation)
	}
	return nil
}

// centre returns the middle of a band on a scale of octaves, or in hertz if it reaches down to 0.
func centre(band *engine.Band) float64 {
	if band.Low > 0 {
		return math.Sqrt(band.Low * band.High)
	}
	return band.High / 2
}

func (s *selection) zero(band *engine.Band) {
	n := len(band.Values)
	if n > len(s.zeros) {
		s.zeros = make([]float64, n)
	}
	band.Values = s.zeros[:n:n]
}
