package bp_test

import (
	"errors"
	"math"
	"testing"

	"github.com/pulsegraph/pulsegraph/nodes/bp"
)

// clinic returns people whose pressure goes as the mean height of their pulses to the given power.
func clinic(seed uint64, power float64) []bp.Record {
	return cohort(seed, 12, func(height, chance float64) bp.Pressure {
		factor := math.Pow(height/0.4, power) * (1 + 0.01*chance)
		return bp.Pressure{Systolic: 120 * factor, Diastolic: 80 * factor}
	})
}

func fitAcross(t *testing.T, sets map[string][]bp.Record) *bp.Model {
	t.Helper()
	change, err := bp.FitAcross(sets)
	if err != nil {
		t.Fatal(err)
	}
	text, err := (&bp.Model{Change: change}).Text()
	if err != nil {
		t.Fatal(err)
	}
	return load(t, text)
}

func TestFitAcrossKeepsAShareOfTheWeakestEvidence(t *testing.T) {
	weak, strong := clinic(1, 0.5), clinic(2, 1.5)
	m := fitAcross(t, map[string][]bp.Record{"weak": weak, "strong": strong})
	if left := gain(m, clinic(3, 0.5), true); left < 0.75 || left > 0.95 {
		t.Errorf("it leaves %.2f of the error", left)
	}
	if c := m.Change; c.Subjects != 24 || !c.Saw("weak") || !c.Saw("strong") || c.Saw("wea") {
		t.Errorf("it was fitted on %d subjects of %q", c.Subjects, c.FittedOn)
	}
}

func TestFitAcrossRepeatsTheReadingWhenOneSetDisagrees(t *testing.T) {
	sets := map[string][]bp.Record{"a": clinic(1, 1), "b": clinic(2, 1), "c": clinic(3, -1)}
	m := fitAcross(t, sets)
	var squared, n float64
	for _, records := range sets {
		for _, r := range records {
			for i, e := range m.Estimates(r.Observations, r.Cuff) {
				if math.Abs(e.Systolic-r.Cuff.Systolic) > 1e-9 {
					t.Fatalf("it moves from %v to %v", r.Cuff, e)
				}
				if e.Time > bp.CuffSpan {
					miss := e.Systolic - r.Pressures[i].Systolic
					squared += miss * miss
					n++
				}
			}
		}
	}
	if rms := math.Sqrt(squared / n); math.Abs(m.Change.Error/rms-1) > 0.1 {
		t.Errorf("it claims an error of %g, and has one of %g", m.Change.Error, rms)
	}
}

func TestFitAcrossNeedsEnoughOfEachSet(t *testing.T) {
	records := clinic(1, 1)
	if _, err := bp.FitAcross(map[string][]bp.Record{"a": records}); err == nil {
		t.Error("one set was enough")
	}
	if _, err := bp.FitAcross(map[string][]bp.Record{"a": records, "b": records[:2]}); !errors.Is(err, bp.ErrTooFew) {
		t.Errorf("got %v", err)
	}
}

// docs/pressure.md promises this bound, which holds for any pulse at all.
func TestBuiltInModelMovesByUnderOnePerCent(t *testing.T) {
	c := load(t, "").Change
	var logR, logRC float64
	for _, term := range c.Terms {
		logR += c.Limit * math.Abs(term.Resistance)
		logRC += c.Limit * math.Abs(term.Resistance+term.Compliance)
	}
	cycle := bp.Cycle{Rise: 0.2, Fall: 0.6, Output: bp.RestingOutput}
	w := bp.Invert(cuff, cycle)
	for _, rc := range []float64{-logRC, logRC} {
		p := bp.Windkessel{Resistance: w.Resistance * math.Exp(logR), Compliance: w.Compliance * math.Exp(rc-logR)}.Pressure(cycle)
		if p.Systolic > 1.01*cuff.Systolic || p.Diastolic > 1.01*cuff.Diastolic {
			t.Errorf("it can move from %v to %v", cuff, p)
		}
	}
}
