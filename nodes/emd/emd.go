package emd

import (
	"cmp"
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/nodes/internal/spline"
)

// Stop is a rule that ends the sifting of one IMF.
type Stop string

// The stopping rules.
const (
	// Fixed sifts a set number of times.
	Fixed Stop = "fixed"
	// SD stops when a sift changes the IMF by less than a share of its energy.
	SD Stop = "sd"
	// SNumber stops when the counts of extrema and of zero crossings have differed by at most one,
	// and stayed the same, for several sifts in a row.
	SNumber Stop = "s_number"
)

// Method is plain decomposition or one of its ensemble forms.
type Method string

// The methods.
const (
	Plain   Method = "emd"
	EEMD    Method = "eemd"    // the mean of the decompositions of noisy copies
	CEEMDAN Method = "ceemdan" // the same one IMF at a time, each with the matching mode of the noise
)

const (
	defaultSifts   = 10
	defaultCap     = 100
	defaultSD      = 0.2
	defaultSNumber = 4
	defaultTrials  = 50
	defaultNoise   = 0.2

	// maxIMFs is a safety limit: as a rule each IMF has about half the extrema of the one before.
	maxIMFs = 32
	// minExtrema is the fewest that make an oscillation. With fewer, what is left is the residue.
	minExtrema = 3
	// roundoff is the share of a signal's peak below which a step is taken for rounding error.
	// Without it a level stretch would sprout extrema that depend on the signal's unit.
	roundoff = 0x1p-40
)

// Decomposer holds the settings of a decomposition, and scratch space. A zero field takes its
// default, so the zero value is plain EMD with 10 sifts. It belongs to one goroutine.
type Decomposer struct {
	IMFs    int     // the most IMFs to take; by default as many as there are
	Stop    Stop    // by default Fixed
	Sifts   int     // sifts for each IMF under Fixed (10), and the cap under the other rules (100)
	SD      float64 // the limit of rule SD (0.2)
	SNumber int     // the count of rule SNumber (4)

	Method Method
	Trials int       // noisy copies in an ensemble (50); they come in pairs of opposite sign
	Noise  float64   // standard deviation of the added noise, as a share of the signal's (0.2)
	Seed   [2]uint64 // of the noise

	envelopes spline.Envelopes
	previous  []float64
	ensemble  ensemble
}

// Decompose returns the IMFs of x, fastest first, and then the residue. Each is as long as x, and
// they add up to it. x must be finite. The buffers of dst serve again; nil allocates.
func (d *Decomposer) Decompose(dst [][]float64, x []float64) [][]float64 {
	dst = appendCopy(dst[:0], x)
	peak := peakOf(x)
	switch d.Method {
	case EEMD:
		return d.eemd(dst, x, peak)
	case CEEMDAN:
		return d.ceemdan(dst, peak)
	}
	return d.plain(dst, peak)
}

// plain splits IMFs off the last of parts, for as long as it oscillates.
func (d *Decomposer) plain(parts [][]float64, peak float64) [][]float64 {
	for d.wantsMore(parts, peak) {
		imf := parts[len(parts)-1]
		parts = appendCopy(parts, imf)
		d.sift(imf, peak)
		subtract(parts[len(parts)-1], imf)
	}
	return parts
}

func (d *Decomposer) wantsMore(parts [][]float64, peak float64) bool {
	return len(parts) <= cmp.Or(d.IMFs, maxIMFs) && d.envelopes.Scan(parts[len(parts)-1], peak*roundoff) >= minExtrema
}

// sift turns h into its first IMF, which is zero when h does not oscillate.
func (d *Decomposer) sift(h []float64, peak float64) {
	sifts := cmp.Or(d.Sifts, defaultSifts)
	if d.Stop == SD || d.Stop == SNumber {
		sifts = cmp.Or(d.Sifts, defaultCap)
	}
	var counts [2]int
	steady, swing := 0, 0.0
	for i := range sifts {
		extrema := d.envelopes.Scan(h, peak*roundoff)
		if extrema < minExtrema {
			if i == 0 {
				clear(h)
			}
			return
		}
		if i == 0 {
			swing = d.envelopes.Swing()
		}
		switch d.Stop {
		case SNumber:
			now := [2]int{extrema, crossings(h)}
			steady++
			if now != counts || max(now[0]-now[1], now[1]-now[0]) > 1 {
				counts, steady = now, 0
			}
			if steady >= cmp.Or(d.SNumber, defaultSNumber) {
				return
			}
		case SD:
			d.previous = append(d.previous[:0], h...)
		}
		d.envelopes.Subtract(h, swing)
		if d.Stop == SD && change(d.previous, h, peak) < cmp.Or(d.SD, defaultSD) {
			return
		}
	}
}

// change returns the energy of after − before as a share of that of before. It is a ratio of sums:
// Huang's sum of ratios is ruled by the samples that happen to lie near zero.
func change(before, after []float64, peak float64) float64 {
	var moved, energy float64
	for i, v := range before {
		step, size := (after[i]-v)/peak, v/peak
		moved += float64(step * step)
		energy += float64(size * size)
	}
	return moved / energy
}

// crossings counts the changes of sign in x.
func crossings(x []float64) int {
	n := 0
	for i := 1; i < len(x); i++ {
		n += int((math.Float64bits(x[i-1]) ^ math.Float64bits(x[i])) >> 63)
	}
	return n
}

func peakOf(x []float64) float64 {
	peak := 0.0
	for _, v := range x {
		if v := math.Abs(v); v > peak {
			peak = v
		}
	}
	return peak
}

func subtract(dst, x []float64) {
	for i, v := range x[:len(dst)] {
		dst[i] -= v
	}
}

// appendCopy adds a copy of x to parts, in the buffer that was there before if there is one.
func appendCopy(parts [][]float64, x []float64) [][]float64 {
	n := len(parts)
	parts = slices.Grow(parts, 1)[:n+1]
	parts[n] = append(parts[n][:0], x...)
	return parts
}
