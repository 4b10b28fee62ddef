package rhythm

import (
	_ "embed"
	"encoding/json"
)

// units is the width of the network's hidden layer, tuned.
const units = 12

// network has one hidden layer of rectified linear units.
type network [units]struct {
	Weights [features]float64 `json:"weights"`
	Bias    float64           `json:"bias"`
	Gain    float64           `json:"gain"` // of its output
}

//go:embed model.json
var modelFile []byte

var model = func() (n network) {
	if err := json.Unmarshal(modelFile, &n); err != nil {
		panic(err) // the built-in file is malformed, which no input can cause
	}
	return n
}()

// logOdds returns the log-odds of atrial fibrillation.
func (n *network) logOdds(f *[features]float64) (odds float64) {
	for i := range n {
		odds += n[i].Gain * n.activation(i, f)
	}
	return odds
}

func (n *network) activation(unit int, f *[features]float64) float64 {
	sum := n[unit].Bias
	for k := range f {
		sum += n[unit].Weights[k] * f[k]
	}
	return max(0, sum)
}
