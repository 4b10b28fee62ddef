package bp_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/pulsegraph/pulsegraph/nodes/bp"
)

func ExampleWindkessel() {
	beat := bp.Cycle{Rise: 0.3, Fall: 0.55, Output: bp.RestingOutput}
	p := bp.Windkessel{Resistance: 1.1, Compliance: 1.3}.Pressure(beat)
	fmt.Printf("%.2f / %.2f mmHg\n", p.Systolic, p.Diastolic)

	w := bp.Invert(p, beat)
	fmt.Printf("R = %.3f, C = %.3f\n", w.Resistance, w.Compliance)
	// Output:
	// 109.60 / 74.61 mmHg
	// R = 1.100, C = 1.300
}

// The oracle is the circuit's equation, C·dP/dt = I − P/R, integrated in small steps.
func TestPressureSolvesTheCircuit(t *testing.T) {
	const step = 1e-4
	w, c := bp.Windkessel{Resistance: 0.9, Compliance: 1.1}, bp.Cycle{Rise: 0.25, Fall: 0.7, Output: 6200}
	stroke := c.Output / 60 * (c.Rise + c.Fall)
	var got bp.Pressure
	for range 30 {
		p := got.Diastolic
		for at := step / 2; at < c.Rise+c.Fall; at += step {
			flow := 0.0
			if at < c.Rise {
				flow = stroke * math.Pi / (2 * c.Rise) * math.Sin(math.Pi*at/c.Rise)
			}
			if p += step * (flow - p/w.Resistance) / w.Compliance; at < c.Rise {
				got.Systolic = p
			}
		}
		got.Diastolic = p
	}
	if want := w.Pressure(c); !near(got, want, 0.02) {
		t.Errorf("the circuit settles at %v, and the formula gives %v", got, want)
	}
}

func TestInvertRecoversTheWindkessel(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 1000 {
		w := bp.Windkessel{Resistance: 0.3 + 2*r.Float64(), Compliance: 0.3 + 3*r.Float64()}
		c := bp.Cycle{Rise: 0.05 + 0.4*r.Float64(), Fall: 0.1 + 1.5*r.Float64(), Output: 2000 + 8000*r.Float64()}
		got := bp.Invert(w.Pressure(c), c)
		if math.Abs(got.Resistance/w.Resistance-1) > 1e-12 || math.Abs(got.Compliance/w.Compliance-1) > 1e-12 {
			t.Fatalf("%v at %v came back as %v", w, c, got)
		}
	}
}

func near(a, b bp.Pressure, mmHg float64) bool {
	return math.Abs(a.Systolic-b.Systolic) <= mmHg && math.Abs(a.Diastolic-b.Diastolic) <= mmHg
}
