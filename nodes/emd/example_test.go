package emd_test

import (
	"fmt"
	"math"

	"github.com/pulsegraph/pulsegraph/nodes/emd"
)

func Example() {
	const rate = 250
	x := make([]float64, 10*rate)
	for i := range x {
		t := float64(i) / rate
		x[i] = 0.5*math.Sin(2*math.Pi*8*t) + 2*math.Sin(2*math.Pi*t)
	}

	decomposer := emd.Decomposer{IMFs: 2}
	var hilbert emd.Hilbert
	for _, imf := range decomposer.Decompose(nil, x)[:2] {
		z := hilbert.Analytic(nil, imf)
		fmt.Printf("%.1f at %.0f Hz\n", emd.Amplitude(nil, z)[5*rate], emd.Frequency(nil, z, rate)[5*rate])
	}
	// Output:
	// 0.5 at 8 Hz
	// 2.0 at 1 Hz
}
