package nodes_test

import (
	"testing"

	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/nodes"
)

// arguments are for the specs that cannot run on their defaults alone.
var arguments = map[string]map[string]any{
	"fir": {"high": 40},
}

func TestEverySpecKeepsThePromisesAndIsDocumented(t *testing.T) {
	r := nodes.Registry()
	for _, spec := range r.Specs() {
		t.Run(string(spec.Kind())+"_"+spec.Name, func(t *testing.T) {
			t.Parallel()
			if err := nodetest.CheckSpec(r, spec, arguments[spec.Name]); err != nil {
				t.Error(err)
			}
			if spec.Help == "" {
				t.Error("it has no help")
			}
			for _, p := range spec.Params {
				if p.Help == "" {
					t.Errorf("the parameter %s has no help", p.Name)
				}
			}
		})
	}
}
