package rhythm

import (
	"bytes"
	"encoding/json"
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine"
)

var fit = flag.Bool("fit", false, "fit the model again, and rewrite model.json")

type example struct {
	features     [features]float64
	fibrillating float64 // 0 or 1
}

// TestFit fits the model on the records that are not held out, and on made-up beats.
func TestFit(t *testing.T) {
	if !*fit {
		t.Skip("it runs with -fit")
	}
	r := rand.New(rand.NewPCG(1, 1))
	n := train(slices.Concat(recorded(t), madeUp(r)), r)
	data, err := json.Marshal(n)
	if err != nil {
		t.Fatal(err)
	}
	data = append(bytes.ReplaceAll(data, []byte("},"), []byte("},\n")), '\n')
	if err := os.WriteFile("model.json", data, 0o644); err != nil {
		t.Fatal(err)
	}
}

// examples follows some beats, and takes an example at one in every few. It leaves out flutter, which
// may be regular or not.
func examples(beats []engine.Event, every int, label func(float64) string) (all []example) {
	t := newTracker(1)
	for i := range beats {
		t.add(&beats[i])
		if i%every != 0 || t.evidence.count < fewest {
			continue
		}
		switch label(t.last) {
		case "(AFIB":
			all = append(all, example{t.evidence.features(), 1})
		case "(AFL", "":
		default:
			all = append(all, example{t.evidence.features(), 0})
		}
	}
	return all
}

// recorded takes examples from whole records, and from strips of them as at a stream's start.
func recorded(t *testing.T) (all []example) {
	const strip, apart = 30, 150 // beats
	const ectopyWeight = 2       // for mitdb, which is short and has the hardest mimics
	for _, r := range slices.Concat(records(t, "afdb"), records(t, "mitdb")) {
		if r.heldOut {
			continue
		}
		all = append(all, examples(r.beats, 6, r.label)...)
		if r.beats[0].Fields != nil {
			both := slices.Concat(examples(r.beats, 1, r.label), examples(bare(r.beats), 1, r.label))
			all = append(all, slices.Repeat(both, ectopyWeight)...)
		}
		for i := 0; i+strip < len(r.beats); i += apart {
			all = append(all, examples(r.beats[i:i+strip], 4, r.label)...)
		}
	}
	return all
}

// madeUp takes examples from hearts that mimic fibrillation, with a step in rate, and from some that have it.
func madeUp(r *rand.Rand) (all []example) {
	const hearts = 8000
	for i := range hearts {
		h, label := mimic(r), "(N"
		if i%4 == 0 {
			h = heart{period: 0.8, jitter: between(r, 0.1, 0.3)}
			if r.IntN(3) == 0 {
				h.ectopic, h.coupling, h.class = between(r, 0, 0.35), 0.6, "ventricular"
			}
			label = "(AFIB"
		}
		beats := h.beats(nil, r, 20+r.IntN(60))
		if i%3 == 0 {
			h.period *= between(r, 0.5, 1.6)
		}
		all = append(all, examples(h.beats(beats, r, 40), 4, func(float64) string { return label })...)
	}
	return all
}

func between(r *rand.Rand, low, high float64) float64 { return low + (high-low)*r.Float64() }

// mimic returns a heart that is irregular and does not fibrillate.
func mimic(r *rand.Rand) heart {
	h := heart{
		period: 0.8, jitter: between(r, 0.003, 0.03), swing: between(r, 0, 0.06), breath: between(r, 3, 10),
		coupling: between(r, 0.55, 0.8), spread: 0.15 * r.Float64() * r.Float64(), atrial: r.IntN(2) == 0,
	}
	switch r.IntN(8) {
	case 0, 1:
		h.swing = between(r, 0.05, 0.22)
	case 2:
		h.every = 2 + r.IntN(3)
	case 3, 4, 5:
		h.ectopic = between(r, 0.08, 0.5)
		h.couplets = max(0, between(r, -0.3, 0.3))
	default:
		h.missed = between(r, 0, 0.15)
		h.spurious = between(r, 0, 0.15)
	}
	if r.IntN(5) == 0 {
		h.lost = 0.15
	}
	if r.IntN(3) == 0 {
		h.class = "ventricular"
	}
	return h
}

// train minimises the cross-entropy by stochastic gradient descent, with weight decay. It works on
// standardised features, and folds their scale into the weights at the end.
func train(all []example, r *rand.Rand) (n network) {
	const (
		steps     = 4_000_000
		firstRate = 0.006
		decay     = 3e-4
	)
	mean, deviation := standardise(all)
	for i := range n {
		n[i].Gain = 0.3 * float64(1-i%2*2)
		for k := range features {
			n[i].Weights[k] = 0.2 * r.NormFloat64()
		}
	}
	for step := range steps {
		n.learn(&all[r.IntN(len(all))], firstRate*(1-float64(step)/steps), decay)
	}
	round := func(v float64) float64 { return math.Round(v*1e4) / 1e4 }
	for i := range n {
		u := &n[i]
		for k := range features {
			u.Weights[k] = round(u.Weights[k] / deviation[k])
			u.Bias -= u.Weights[k] * mean[k]
		}
		u.Bias = round(u.Bias)
		u.Gain = round(u.Gain)
	}
	return n
}

func (n *network) learn(e *example, rate, decay float64) {
	miss := 1/(1+math.Exp(-n.logOdds(&e.features))) - e.fibrillating
	for i := range n {
		u, active, slope := &n[i], n.activation(i, &e.features), 0.0
		if active > 0 {
			slope = miss * u.Gain
		}
		u.Gain -= rate * (miss*active + decay*u.Gain)
		u.Bias -= rate * slope
		for k := range features {
			u.Weights[k] -= rate * (slope*e.features[k] + decay*u.Weights[k])
		}
	}
}

func standardise(all []example) (mean, deviation [features]float64) {
	for k := range features {
		var sum, squares float64
		for i := range all {
			sum += all[i].features[k]
			squares += all[i].features[k] * all[i].features[k]
		}
		mean[k] = sum / float64(len(all))
		deviation[k] = math.Sqrt(squares/float64(len(all)) - mean[k]*mean[k])
		for i := range all {
			all[i].features[k] = (all[i].features[k] - mean[k]) / deviation[k]
		}
	}
	return mean, deviation
}
