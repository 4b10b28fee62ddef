package spline

import "math"

// slopesGo sets bit i of rise when x[i+1] exceeds x[i] by more than flat, and of fall when it
// is that much lower. Bits beyond the last step are cleared.
func slopesGo(rise, fall []uint64, x []float64, flat float64) {
	for w := range rise {
		var up, down uint64
		part := x[64*w : min(64*w+65, len(x))]
		for i := len(part) - 1; i > 0; i-- {
			step := part[i] - part[i-1]
			up, down = up<<1|bit(step > flat), down<<1|bit(step < -flat)
		}
		rise[w], fall[w] = up, down
	}
}

func bit(b bool) uint64 {
	if b {
		return 1
	}
	return 0
}

// evaluateGo writes the spline whose knots are the even ones of k, from the first up to the last.
// The vector kernels also overwrite up to slack values after that.
func evaluateGo(dst []float64, k []knot) {
	for i := 0; i+2 < len(k); i += 2 {
		p, t := k[i], 0.0
		piece := dst[p.at:k[i+2].at]
		for j := range piece {
			piece[j] = math.FMA(math.FMA(math.FMA(p.d, t, p.c), t, p.b), t, p.y)
			t++
		}
	}
}

func subtractMeanGo(x, a, b []float64) {
	for i := range x {
		x[i] -= float64(0.5 * (a[i] + b[i]))
	}
}
