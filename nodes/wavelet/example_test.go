package wavelet_test

import (
	"fmt"
	"log"

	"github.com/pulsegraph/pulsegraph/nodes/wavelet"
)

// Dropping the finest Haar band leaves the mean of each pair of samples.
func Example() {
	w, err := wavelet.New("haar")
	if err != nil {
		log.Fatal(err)
	}
	x := []float64{1, 3, 5, 5, 8, 0}
	var c wavelet.Coefficients
	w.DWT(&c, x, 2, wavelet.Symmetric)
	clear(c.Details[0])
	if err := w.InverseDWT(x, &c, wavelet.Symmetric); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f\n", x)
	// Output: [2.0 2.0 5.0 5.0 4.0 4.0]
}
