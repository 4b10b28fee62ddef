package beats_test

import (
	"fmt"
	"math"

	"github.com/pulsegraph/pulsegraph/nodes/beats"
)

func ExampleECG() {
	const rate = 250
	ecg := make([]float64, 4*rate)
	for i := range ecg {
		t := math.Mod(float64(i)/rate, 1)
		r, tWave := (t-0.5)/0.015, (t-0.75)/0.06
		ecg[i] = math.Exp(-r*r) + 0.4*math.Exp(-tWave*tWave)
	}
	found, err := beats.ECG(ecg, rate)
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Printf("%.2f\n", found)
	fmt.Printf("%+v\n", beats.Match(found, []float64{0.5, 1.5, 2.5, 3.5}, beats.Tolerance))
	// Output:
	// [0.50 1.50 2.50 3.50]
	// {TP:4 FP:0 FN:0}
}
