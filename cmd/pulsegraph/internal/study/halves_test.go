package study

import (
	"strings"
	"testing"
)

// Four recordings rise by 10 mmHg from the reading. The model follows the first three halfway, and the
// last halfway at first and then the wrong way.
func TestHalvesShowWhatTheWholeHides(t *testing.T) {
	both := func(x ...float64) [2][]float64 { return [2][]float64{x, x} }
	c := &Scorecard{
		calibrated: true,
		baseline:   both(100, 100, 100, 100, 100, 100, 100, 100),
		truth:      both(110, 110, 110, 110, 110, 110, 110, 110),
		model:      both(105, 80, 105, 105, 105, 105, 105, 105),
		parts:      []part{{3, 0, 2}, {0, 2, 4}, {1, 4, 6}, {2, 6, 8}},
	}
	table := strings.Join(strings.Fields(c.Table()), " ")
	for _, want := range []string{
		"-18.8 % -18.8 %", "-50.0 % earlier half", "+12.5 % later half", "-50.0 % first half", "+12.5 % second half",
		"-50.0 % odd", "+12.5 % even", "+12.5 % worst half", "by 6.88 / 6.88",
	} {
		if !strings.Contains(table, want) {
			t.Errorf("no %q in %s", want, table)
		}
	}
}

// The estimates go with the truth, since the readings differ, though every move is the wrong way.
func TestMovesAreCorrelatedApartFromTheReadings(t *testing.T) {
	c := &Scorecard{
		baseline: [2][]float64{{100, 100, 180, 180}, {60, 60, 90, 90}},
		truth:    [2][]float64{{104, 96, 184, 176}, {62, 58, 92, 88}},
		model:    [2][]float64{{99, 101, 179, 181}, {60, 60, 90, 90}},
	}
	if got := c.moves(); !strings.Contains(got, "r = -1.00 / +0.00") {
		t.Error(got)
	}
}
