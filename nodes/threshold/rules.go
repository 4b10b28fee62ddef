package threshold

import (
	"math"
	"slices"
)

// Universal returns √(2 ln n), which n samples of unit Gaussian noise are unlikely to exceed.
func Universal(n int) float64 {
	return math.Sqrt(2 * math.Log(float64(max(n, 1))))
}

// Minimax returns the threshold with the least worst-case risk for n samples in unit noise, by the
// usual straight-line fit to Donoho and Johnstone's table.
func Minimax(n int) float64 {
	if n <= 32 {
		return 0
	}
	return 0.3936 + float64(0.1829*math.Log2(float64(n)))
}

// Bayes returns the BayesShrink threshold of Chang, Yu and Vetterli for a band c that holds noise
// of standard deviation sigma: the noise's variance over the signal's standard deviation.
func Bayes(c []float64, sigma float64) float64 {
	if sigma == 0 {
		return 0
	}
	const epsilon = 0x1p-52 // of the noise's variance, so that the result scales with the signal
	return sigma / math.Sqrt(max(meanSquare(c, 0, sigma)-1, epsilon))
}

// stein minimises Stein's unbiased estimate of the risk of soft thresholding. It holds scratch space.
type stein struct {
	squares []float64
}

func (s *stein) threshold(c []float64, sigma float64) float64 {
	if sigma == 0 {
		return 0
	}
	s.squares = s.squares[:0]
	for _, v := range c {
		s.squares = append(s.squares, (v/sigma)*(v/sigma))
	}
	slices.Sort(s.squares)
	var below, best float64
	least := math.Inf(1)
	for i, square := range s.squares {
		below += square
		if risk := below + float64(float64(len(c)-1-i)*square) - float64(2*i); risk < least {
			least, best = risk, square
		}
	}
	return sigma * math.Sqrt(best)
}

// sparse reports whether c has too little power above the noise for Stein's estimate to be trusted.
func sparse(c []float64, sigma float64) bool {
	n := float64(len(c))
	return meanSquare(c, 0, sigma)-1 < math.Pow(math.Log2(n), 1.5)/math.Sqrt(n)
}

// variance returns the sample variance of x/unit, and 0 for fewer than two values.
func variance(x []float64, unit float64) float64 {
	if len(x) < 2 {
		return 0
	}
	n, sum := float64(len(x)), 0.0
	for _, v := range x {
		sum += v
	}
	return meanSquare(x, sum/n, unit) * n / (n - 1)
}

// meanSquare returns the mean of ((x − centre) / unit)², and 0 when x is empty.
func meanSquare(x []float64, centre, unit float64) float64 {
	sum := 0.0
	for _, v := range x {
		v = (v - centre) / unit
		sum += float64(v * v)
	}
	return sum / float64(max(len(x), 1))
}
