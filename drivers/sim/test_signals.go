package sim

import "math"

// testSignal returns the named function on [0, 1) from Donoho and Johnstone, "Ideal spatial
// adaptation by wavelet shrinkage", unscaled. It returns nil for any other name.
func testSignal(kind string) func(t float64) float64 {
	switch kind {
	case "doppler":
		return doppler
	case "bumps":
		return bumps
	case "blocks":
		return blocks
	case "heavisine":
		return heavisine
	}
	return nil
}

// features are the places of the bumps and of the steps between blocks.
var features = [...]struct{ at, step, height, width float64 }{
	{0.10, 4, 4, 0.005},
	{0.13, -5, 5, 0.005},
	{0.15, 3, 3, 0.006},
	{0.23, -4, 4, 0.01},
	{0.25, 5, 5, 0.01},
	{0.40, -4.2, 4.2, 0.03},
	{0.44, 2.1, 2.1, 0.01},
	{0.65, 4.3, 4.3, 0.01},
	{0.76, -3.1, 3.1, 0.005},
	{0.78, 2.1, 5.1, 0.008},
	{0.81, -4.2, 4.2, 0.005},
}

func doppler(t float64) float64 {
	return math.Sqrt(t*(1-t)) * math.Sin(2*math.Pi*1.05/(t+0.05))
}

func bumps(t float64) (sum float64) {
	for _, f := range features {
		u := 1 + math.Abs(t-f.at)/f.width
		sum += f.height / (u * u * u * u)
	}
	return sum
}

func blocks(t float64) (sum float64) {
	for _, f := range features {
		sum += f.step * (1 + sign(t-f.at)) / 2
	}
	return sum
}

func heavisine(t float64) float64 {
	return 4*math.Sin(4*math.Pi*t) - sign(t-0.3) - sign(0.72-t)
}

func sign(x float64) float64 {
	if x == 0 {
		return 0
	}
	return math.Copysign(1, x)
}
