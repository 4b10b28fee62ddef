package unit_test

import (
	"testing"

	"github.com/pulsegraph/pulsegraph/nodes/internal/unit"
)

func TestSpelling(t *testing.T) {
	for _, c := range [][2]string{
		{unit.Product("mV", "mV"), "mV^2"},
		{unit.Product("mV", ""), ""},
		{unit.Quotient("mV", "m/s"), "mV/(m/s)"},
		{unit.Quotient("mV", "mV"), ""},
		{unit.Power("mV", -1), "1/mV"},
		{unit.Power("mV^2", 0.5), "mV"},
		{unit.Power("m/s^2", 0.5), "(m/s^2)^0.5"},
		{unit.PerSecond("mV", 2), "mV/s^2"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
