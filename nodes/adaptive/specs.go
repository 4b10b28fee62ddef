package adaptive

import (
	"errors"
	"fmt"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	mostReferences = 8
	// The most weights, over all references. They bound the time for a sample.
	mostNLMSWeights = 1 << 14
	mostRLSWeights  = 1 << 8

	// defaultStep is chosen, not tuned: in theory it leaves an excess error of 1 % of the clean power, step/2.
	defaultStep = 0.02
	// defaultMemory, in seconds, spans enough beats for a fit to leave the pulse alone.
	defaultMemory = 10
)

// Specs returns the nodes of this package.
func Specs() []*engine.Spec {
	inputs := []engine.Inlet{
		{Name: "signal", Type: engine.TypeSignal, Help: "the signal to clean"},
		{Name: "reference", Type: engine.TypeSignal, Paired: true, Help: "a measure of the interference, or a list of them such as { ax, ay, az }"},
	}
	for i := 2; i <= mostReferences; i++ {
		inputs = append(inputs, engine.Inlet{
			Name: fmt.Sprint("reference", i), Type: engine.TypeSignal, Paired: true, Optional: true, Awaited: true, Help: "a further reference",
		})
	}
	return []*engine.Spec{{
		Name: "adaptive",
		Help: "Removes what can be predicted from one or more references, such as motion from an accelerometer. " +
			"It learns from each input less its running mean over 5 s, so the signal keeps its offset and a constant reference removes nothing. " +
			"A gap in the signal or in any reference is a gap in both results, and what was learnt is kept across it.",
		Inputs:  inputs,
		Output:  engine.TypeSignal,
		Further: []engine.Outlet{{Name: "estimate", Type: engine.TypeSignal, Help: "what was removed: the signal less the first result"}},
		Params: []engine.Param{
			{Name: "method", Type: engine.ParamText, Default: "nlms", Choices: []string{"nlms", "rls"},
				Help: "nlms is cheap, and wants references of like size; rls learns faster and removes more, at a cost of the square of all the taps"},
			{Name: "seconds", Type: engine.ParamNumber, Unit: "s", Default: 0.1, Min: 1e-6, Max: 60,
				Help: "how much of each reference's past is weighed, rounded to a count of taps; shift a reference that lags with :delay{}"},
			{Name: "step", Type: engine.ParamNumber, Min: 1e-6, Max: 1,
				Help: fmt.Sprintf("for nlms, the part of each sample's error that is corrected; more learns faster, and distorts more; unset, it is %g", defaultStep)},
			{Name: "memory", Type: engine.ParamNumber, Unit: "s", Min: 0.01, Max: 3600,
				Help: fmt.Sprintf("for rls, the age at which a sample's weight in the fit has fallen to 1/e; unset, it is %d s", defaultMemory)},
		},
		Traits: engine.Traits{AddsGaps: true},
		Check: func(a engine.Args) error {
			if a.Text("method") == "rls" && a.Has("step") {
				return errors.New(`method = "rls" has no step; give memory in seconds instead`)
			}
			if a.Text("method") == "nlms" && a.Has("memory") {
				return errors.New(`method = "nlms" has no memory; give step instead, or method = "rls"`)
			}
			return nil
		},
		Node: newCanceller,
	}}
}
