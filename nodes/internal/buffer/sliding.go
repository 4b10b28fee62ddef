package buffer

import "github.com/pulsegraph/pulsegraph/engine"

// Sliding holds the latest values of a stream. Drop old ones by reslicing Values: it then slides
// along a larger array, and is copied back to the start only when it reaches the end.
type Sliding struct {
	Values []float64
	store  []float64
}

// State lists the values.
func (s *Sliding) State(state *engine.State) {
	state.Field("values", &s.Values)
}

// Grow adds n values and returns them, for the caller to fill.
func (s *Sliding) Grow(n int) []float64 {
	have := len(s.Values)
	if need := have + n; need > cap(s.Values) {
		if need+need/2 > len(s.store) {
			s.store = make([]float64, 2*need)
		}
		s.Values = s.store[:copy(s.store, s.Values)]
	}
	s.Values = s.Values[:have+n]
	return s.Values[have:]
}
