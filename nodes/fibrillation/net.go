package fibrillation

import "math"

// hiddenCount is the number of the net's hidden units, tuned.
const hiddenCount = 6

// A net has one hidden layer. It gives the log odds of fibrillation.
type net struct {
	hidden [hiddenCount]neuron
	bias   float64
}

type neuron struct {
	in        features
	bias, out float64
}

func (u *neuron) activity(f *features) float64 {
	sum := u.bias
	for i, v := range f {
		sum += u.in[i] * v
	}
	return math.Tanh(sum)
}

func (n *net) logOdds(f *features) float64 {
	sum := n.bias
	for i := range n.hidden {
		sum += n.hidden[i].out * n.hidden[i].activity(f)
	}
	return sum
}

func logistic(logOdds float64) float64 { return 1 / (1 + math.Exp(-logOdds)) }
