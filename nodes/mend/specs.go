package mend

import (
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/notes"
)

// Specs returns the nodes of this package.
func Specs() []*engine.Spec {
	signal := engine.Inlet{Name: "signal", Type: engine.TypeSignal, Help: "the signal to mend"}
	inputs := []engine.Inlet{signal}
	noted := []engine.Outlet{notes.Outlet}
	spikes := engine.Outlet{
		Name: "spikes", Type: engine.TypeEvents, Help: "an event at the start of each spike that was removed",
		Fields: []engine.FieldDoc{
			{Name: "size", Help: "its height in the signal's unit, negative if it points down"},
			{Name: "pacing", Help: "whether spikes recur as a pacemaker's do, which shows from the fifth cycle on"},
		},
	}
	return []*engine.Spec{{
		Name: "unwrap",
		Help: "Undoes the wrap-around of a counter of 8 to 32 bits, signed or not, in counts or scaled to a unit. " +
			"It learns the width from the first wrap. Put it first.",
		Inputs: inputs, Output: engine.TypeSignal, Further: noted,
		Node: newUnwrap,
	}, {
		Name: "bridge",
		Help: "Fills short gaps with a cubic, so that later nodes run through them. " +
			"Longer gaps stay, as do those at the start and the end. It waits only inside a gap.",
		Inputs: inputs, Output: engine.TypeSignal, Further: noted,
		Params: []engine.Param{{Name: "longest", Type: engine.ParamNumber, Unit: "s", Default: 0.05, Min: 1e-6, Max: 10,
			Help: "the longest gap to fill, rounded to a count of samples and at least one"}},
		Traits: engine.Traits{MovesGaps: true},
		Node:   newBridge,
	}, {
		Name: "reopen",
		Help: "Gives a signal a gap wherever another has one. It puts back the gaps that bridge has filled.",
		Inputs: []engine.Inlet{
			{Name: "signal", Type: engine.TypeSignal, Help: "the signal to pass on"},
			{Name: "gaps", Type: engine.TypeSignal, Paired: true, Help: "the signal that has the gaps"},
		},
		Output: engine.TypeSignal,
		Traits: engine.Traits{AddsGaps: true},
		Node:   func(*engine.Binding) (engine.Node, error) { return reopen{}, nil },
	}, {
		Name: "despike",
		Help: "Removes pacing spikes, and wild samples of up to three in a row. " +
			"A spike has a sharp edge and stands far above the steps beside it, which an R wave does not. " +
			"Put it before bridge, which would spread a spike into a gap beside it.",
		Inputs: inputs, Output: engine.TypeSignal, Further: []engine.Outlet{notes.Outlet, spikes},
		Params: []engine.Param{{Name: "width", Type: engine.ParamNumber, Unit: "s", Default: 0.008, Min: 0, Max: 0.05,
			Help: "the widest pacing spike; 0 removes only wild samples, as suits a PPG"}},
		Node: newDespike,
	}, {
		Name: "level",
		Help: "Removes sudden lasting jumps in level that are far larger than the signal's own steps. " +
			"A jump to a rail gives a flat line. After a jump in the first 0.2 s, the later level is the true one.",
		Inputs: inputs, Output: engine.TypeSignal, Further: noted,
		Node: newLevel,
	}, {
		Name: "upright",
		Help: "Turns over a PPG that falls with the pulse, as raw light counts do, by mirroring it about its first sample. " +
			"It holds back the first 2 to 4 s while it decides, and has no delay afterwards. " +
			"It changes its mind on strong and lasting evidence, with no jump.",
		Inputs: inputs, Output: engine.TypeSignal, Further: noted,
		Params: []engine.Param{
			{Name: "polarity", Type: engine.ParamText, Default: "auto", Choices: []string{"auto", "up", "down"},
				Help: "which way the input goes with the pulse: up leaves it alone and down turns it over, both with no delay"},
			{Name: "tempo", Type: engine.ParamNumber, Default: 1.0, Min: 1, Max: 10,
				Help: "how many times faster than a human's the heart is; it divides the time constants"},
			{Name: "wait", Type: engine.ParamFlag, Default: true,
				Help: "hold back the start until it has decided; false has no delay, and turns a signal over after 8 s or more"},
		},
		Node: newUpright,
	}}
}
