package sliding

import "slices"

// summary describes some neighbouring samples. That of one sample x is {count: 1, value: x}.
type summary struct {
	count   float64
	value   float64 // their sum, least or greatest; for moments, the first of them
	shift   float64 // their mean less value, which keeps its digits on a large offset
	squares float64 // the sum of their squared deviations from the mean
}

func mergeSums(a, b summary) summary {
	return summary{count: a.count + b.count, value: a.value + b.value}
}

// mergeMoments is the pairwise update of Chan, Golub and LeVeque.
func mergeMoments(a, b summary) summary {
	count := a.count + b.count
	distance := (b.value - a.value) + (b.shift - a.shift) // between the means
	pull := distance * (b.count / count)
	return summary{count: count, value: a.value, shift: a.shift + pull, squares: a.squares + b.squares + distance*pull*a.count}
}

// fold is a queue of two stacks, which takes three merges a sample at any width. Nothing is ever
// subtracted, so a sample that has left the window leaves no trace. The stacks turn over at multiples
// of the width on the absolute index, so rounding does not depend on where the run began.
type fold struct {
	width  int
	merge  func(older, newer summary) summary
	result func(summary) float64

	older []summary // for each older sample, from it to the last of them; the oldest is on top
	newer []float64
	total summary // of newer
	phase int     // the next sample's absolute index, modulo width
}

func (f *fold) reset(index int64) {
	f.older = f.older[:0]
	f.newer = f.newer[:0]
	f.phase = (int(index%int64(f.width)) + f.width) % f.width
}

func (f *fold) push(x float64) {
	s := summary{count: 1, value: x}
	if len(f.newer) > 0 {
		s = f.merge(f.total, s)
	}
	f.total = s
	f.newer = append(f.newer, x)
	f.phase++
	if f.phase == f.width {
		f.phase = 0
		f.turnOver()
	}
}

func (f *fold) pop() {
	if len(f.older) == 0 { // only as the window shrinks, at the end of a stretch
		f.turnOver()
	}
	f.older = f.older[:len(f.older)-1]
}

// turnOver makes the newer samples the older ones, of which there are none left.
func (f *fold) turnOver() {
	for _, x := range slices.Backward(f.newer) {
		s := summary{count: 1, value: x}
		if n := len(f.older); n > 0 {
			s = f.merge(s, f.older[n-1])
		}
		f.older = append(f.older, s)
	}
	f.newer = f.newer[:0]
}

func (f *fold) statistic() float64 {
	if len(f.older) == 0 {
		return f.result(f.total)
	}
	s := f.older[len(f.older)-1]
	if len(f.newer) > 0 {
		s = f.merge(s, f.total)
	}
	return f.result(s)
}
