package quality_test

import (
	"fmt"
	"math"
)

// A pulse for 6 s, and then a sensor that has come off.
func Example() {
	ppg := make([]float64, 10*rate)
	for i := range 6 * rate {
		phase := 2 * math.Pi * 1.2 * float64(i) / rate
		ppg[i] = math.Sin(phase) + 0.3*math.Sin(2*phase)
	}
	events, err := judge("ppg", ppg) // input("x"):quality{ kind = "ppg" }
	if err != nil {
		fmt.Println(err)
		return
	}
	for _, e := range events[4:] {
		fmt.Println(e.Time, e.Text("state"))
	}
	// Output:
	// 5 usable
	// 6 usable
	// 7 usable
	// 8 flat
	// 9 flat
}
