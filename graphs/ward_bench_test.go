package graphs_test

import (
	"fmt"
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine"
)

// BenchmarkWardGraph gives beds a 200 ms frame of each input by turns. With many beds, each finds
// its state gone from the cache, as it does in a ward.
func BenchmarkWardGraph(b *testing.B) {
	const frames = 600
	g, rates := compiled(b, "ward"), []float64{500, 125}
	var signals [2][]float64
	for i, kind := range []string{"ecg", "ppg"} {
		s, err := sim.New(sim.Config{Kind: kind, Rate: rates[i], BPM: 80, SNR: new(20.0), Wander: 0.1})
		if err != nil {
			b.Fatal(err)
		}
		signals[i], _ = s.Next(int(frames / 5 * rates[i]))
	}
	for _, beds := range []int{1, 2000} {
		b.Run(fmt.Sprint(beds), func(b *testing.B) {
			runs := make([]*engine.Run, beds)
			for bed := range runs {
				runs[bed] = g.Start(engine.Options{Patience: 5})
				for i, rate := range append(rates, 0) {
					if err := runs[bed].Bind(i, engine.Format{Rate: rate}); err != nil {
						b.Fatal(err)
					}
				}
			}
			push := func(turn int) {
				for i, x := range signals {
					size := len(x) / frames
					if err := runs[turn%beds].Push(i, x[(turn/beds+turn%beds*7)%frames*size:][:size]); err != nil {
						b.Fatal(err)
					}
				}
			}
			turn := 0
			for ; turn < 50*beds; turn++ {
				push(turn)
			}
			for ; b.Loop(); turn++ {
				push(turn)
			}
		})
	}
}
