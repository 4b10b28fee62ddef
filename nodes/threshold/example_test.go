package threshold_test

import (
	"fmt"

	"github.com/pulsegraph/pulsegraph/nodes/threshold"
)

func ExampleHyperbolic() {
	band := []float64{1, -2, 5, -5}
	threshold.Hyperbolic(band, band, 3)
	fmt.Printf("%.1f\n", band)
	// Output: [0.0 0.0 4.0 -4.0]
}
