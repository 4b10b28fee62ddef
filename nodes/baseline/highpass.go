package baseline

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/combin"
)

// Spans in periods of the cutoff.
const (
	highpassBlock = 0.02
	highpassWait  = 1.1
	highpassReach = 2 // the response has by then decayed to 0.2 %
)

func newHighpass(period float64, wait int) (remover, error) {
	if wait == 0 {
		wait = int(highpassWait * period)
	}
	size := blockSize(highpassBlock*period, wait)
	blocks := period / float64(size)
	past := int(math.Ceil(highpassReach * blocks))
	budget := min(wait/size, past)
	hop := max(budget/16, 1)
	future := budget - hop - 1

	// A steep filter that cannot see far ahead amplifies what lies just above its cutoff.
	order := 1
	if ahead := float64(future) / blocks; ahead >= 0.7 {
		order = 3
	} else if ahead >= 0.3 {
		order = 2
	}
	weights, err := whittaker(order, blocks, past, future)
	if err != nil {
		return nil, err
	}
	return newBlockwise(size, hop, smoother{past, future, func(around []float64) float64 {
		level, sum := around[past], 0.0
		for i, w := range weights[:len(around)] {
			sum += float64(w * (around[i] - level))
		}
		return level + sum
	}}), nil
}

// whittaker returns the weights that give one point of Whittaker's smoother: the curve z that
// minimises Σ(x−z)² + λ·Σ(Δⁿz)² over the points around it. With no end in sight that is a
// Butterworth low-pass of order n run both ways, with half its amplitude at the given period. With
// few future points it is the least-squares forecast of what that filter will give.
func whittaker(order int, period float64, past, future int) ([]float64, error) {
	n := past + 1 + future
	lambda := math.Pow(2*math.Sin(math.Pi/period), -2*float64(order))
	difference := make([]float64, order+1)
	for i := range difference {
		difference[i] = float64(combin.Binomial(order, i) * (1 - i%2*2))
	}
	normal := mat.NewSymBandDense(n, order, nil)
	for at := range n {
		normal.SetSymBand(at, at, normal.At(at, at)+1)
		for i := 0; i <= order && at+order < n; i++ {
			for k := i; k <= order; k++ {
				normal.SetSymBand(at+i, at+k, normal.At(at+i, at+k)+float64(lambda*difference[i]*difference[k]))
			}
		}
	}
	var factor mat.BandCholesky
	if !factor.Factorize(normal) {
		return nil, errors.New("the filter cannot be designed; give a higher cutoff or a longer delay")
	}
	weights := make([]float64, n)
	weights[past] = 1
	v := mat.NewVecDense(n, weights)
	return weights, factor.SolveVecTo(v, v)
}
