package hurst

import "math"

// shortest is the length of the shortest pieces that a series is cut into.
const shortest = 8

// RescaledRange estimates the Hurst exponent of x by Mandelbrot and Wallis's R/S analysis: the
// slope of log R/S against log n, over pieces of n = 8, 16, 32… samples, up to half of x. It reads
// high on short series. It is NaN for a constant, and for fewer than 32 samples.
func RescaledRange(x []float64) float64 {
	return slope(x, func(int) float64 { return 1 })
}

// AnisLloyd is RescaledRange without its bias: R/S is compared with the value that Anis and Lloyd
// derived for white Gaussian noise, which then gives 0.5 at any length.
func AnisLloyd(x []float64) float64 {
	return 0.5 + slope(x, expected)
}

// slope fits a straight line to log(R/S ÷ reference) against log n.
func slope(x []float64, reference func(n int) float64) float64 {
	var points, su, sv, suu, suv float64
	for n := shortest; 2*n <= len(x); n *= 2 {
		sum, pieces := 0.0, 0.0
		for at := 0; at+n <= len(x); at += n {
			if r := ratio(x[at : at+n]); r > 0 {
				sum, pieces = sum+r, pieces+1
			}
		}
		if pieces > 0 {
			u, v := math.Log2(float64(n)), math.Log2(sum/pieces/reference(n))
			points, su, sv, suu, suv = points+1, su+u, sv+v, suu+u*u, suv+u*v
		}
	}
	if points < 2 {
		return math.NaN()
	}
	return (points*suv - su*sv) / (points*suu - su*su)
}

// ratio returns the range of the running sum of x about its mean, over the standard deviation. It
// is NaN for a constant, whose mean is exact because it is taken relative to the first sample.
func ratio(x []float64) float64 {
	n, mean := float64(len(x)), 0.0
	for _, v := range x {
		mean += v - x[0]
	}
	mean = x[0] + mean/n
	var walk, low, high, squares float64
	for _, v := range x {
		v -= mean
		walk += v
		squares += v * v
		low, high = min(low, walk), max(high, walk)
	}
	return (high - low) / math.Sqrt(squares/n)
}

// expected returns the mean of ratio over n independent Gaussian samples.
func expected(n int) float64 {
	sum := 0.0
	for i := 1; i < n; i++ {
		sum += math.Sqrt(float64(n-i) / float64(i))
	}
	above, _ := math.Lgamma(float64(n-1) / 2)
	below, _ := math.Lgamma(float64(n) / 2)
	return sum * math.Exp(above-below) / math.SqrtPi
}
