package beats

// Tolerance is the distance, in seconds, within which a detection conventionally counts as a
// reference beat.
const Tolerance = 0.15

// Score counts how detections agree with a reference.
type Score struct {
	TP int // beats found
	FP int // detections that are no beat
	FN int // beats missed
}

// Match pairs detections with reference beats at most tolerance away, each at most once, and makes
// as many pairs as can be made. Both lists are times in ascending order.
func Match(found, reference []float64, tolerance float64) Score {
	pairs := 0
	for i, j := 0, 0; i < len(found) && j < len(reference); {
		switch distance := found[i] - reference[j]; {
		case distance < -tolerance:
			i++
		case distance <= tolerance:
			pairs, i, j = pairs+1, i+1, j+1
		default:
			j++
		}
	}
	return Score{TP: pairs, FP: len(found) - pairs, FN: len(reference) - pairs}
}

// Add returns the sum of two scores.
func (s Score) Add(o Score) Score { return Score{s.TP + o.TP, s.FP + o.FP, s.FN + o.FN} }

// F1 returns the harmonic mean of sensitivity and positive predictivity. It is NaN when there is
// neither a detection nor a beat.
func (s Score) F1() float64 { return float64(2*s.TP) / float64(2*s.TP+s.FP+s.FN) }
