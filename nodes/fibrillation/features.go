package fibrillation

import (
	"math"

	"gonum.org/v1/gonum/dsp/fourier"
)

const featureCount = 30

type features [featureCount]float64

const (
	plainKurtosis = 9
	leastPresent  = 0.6
	fftLength     = 256
)

// survey returns the share of a window's slopes that are known, and their kurtosis.
func survey(w *window) (present, kurtosis float64) {
	var n, squares, fourths float64
	for i := 1; i < len(w); i++ {
		d := w[i] - w[i-1]
		if d *= d; d >= 0 {
			n++
			squares += d
			fourths += d * d
		}
	}
	return n / windowLength, n * fourths / (squares * squares)
}

func span(w *window) float64 {
	low, high := 0.0, 0.0
	for _, v := range w {
		if v < low {
			low = v
		}
		if v > high {
			high = v
		}
	}
	return high - low
}

type meter struct {
	fft   *fourier.FFT
	buf   [fftLength]float64
	coeff [fftLength/2 + 1]complex128
}

func newMeter() *meter { return &meter{fft: fourier.NewFFT(fftLength)} }

func moments(x []float64) (rms, abs, skew, kurt float64) {
	var n, a, b, c, d float64
	for _, v := range x {
		if v == v {
			n++
			a += math.Abs(v)
			b += v * v
			c += v * v * v
			d += v * v * v * v
		}
	}
	rms = math.Sqrt(b / n)
	return rms, a / n / rms, math.Abs(c / n / (rms * rms * rms)), d * n / (b * b)
}

func acf(x []float64, from, to int) (lo, hi float64) {
	var z window
	var m, n, e float64
	for _, v := range x {
		if v == v {
			m += v
			n++
		}
	}
	for i, v := range x {
		if v == v {
			z[i] = v - m/n
			e += z[i] * z[i]
		}
	}
	for l := from; l <= to; l++ {
		s := 0.0
		for i, v := range z[l:] {
			s += v * z[i]
		}
		s *= windowLength / float64(windowLength-l) / e
		lo, hi = min(lo, s), max(hi, s)
	}
	return
}

func (m *meter) measure(w *window) (f features) {
	var d, c, env, ec window
	nan := math.NaN()
	d[0], c[0], env[0], ec[0] = nan, nan, nan, nan
	for i := 1; i < len(w); i++ {
		d[i] = w[i] - w[i-1]
		c[i] = d[i] - d[i-1]
	}
	ry, ay, sy, ky := moments(w[:])
	rd, ad, sd, kd := moments(d[:])
	rc, ac, _, kc := moments(c[:])
	f[0], f[1], f[2] = ay, sy, math.Log(ky)
	f[3], f[4], f[5] = ad, sd, math.Log(kd)
	f[6], f[7] = ac, math.Log(kc)
	f[8], f[9] = math.Log(rd/ry), math.Log(rc*ry/(rd*rd))
	half := min(25, max(1, int(math.Round(math.Pi*ay*ry/(ad*rd)))))
	var a, b float64
	for i := half; i < len(w); i++ {
		if s := w[i] + w[i-half]; s == s {
			a += math.Abs(s)
			b += math.Abs(w[i]) + math.Abs(w[i-half])
		}
	}
	f[10] = a / b
	for i := 1; i < len(w); i++ {
		u := (w[i] + w[i-1]) / 2
		env[i] = math.Sqrt(u*u/(ry*ry) + d[i]*d[i]/(rd*rd))
		ec[i] = math.Sqrt(d[i]*d[i]/(rd*rd) + c[i]*c[i]/(rc*rc))
	}
	_, f[11], _, _ = moments(env[:])
	_, f[12], _, _ = moments(ec[:])
	f[13], _ = acf(w[:], 2, 15)
	_, f[14] = acf(w[:], 7, 25)
	_, f[15] = acf(d[:], 14, 75)
	_, f[16] = acf(ec[:], 14, 75)
	var blocks [8]float64
	var tc, n, quiet float64
	for k := range blocks {
		blocks[k], _, _, _ = moments(d[k*25 : k*25+25])
	}
	_, f[17], _, _ = moments(blocks[:])
	for k := 0; k < 4; k++ {
		var top, topd float64
		for i := k * 50; i < k*50+50; i++ {
			if d[i] == d[i] {
				top, topd = max(top, math.Abs(w[i])), max(topd, ec[i]*0+math.Abs(d[i]))
				if topd != topd {
					topd = 0
				}
			}
		}
		for i := k * 50; i < k*50+50; i++ {
			if d[i] == d[i] {
				n++
				if math.Abs(w[i]) > 0.2*top {
					tc++
				}
				if math.Abs(d[i]) > 0.2*topd {
					quiet++
				}
			}
		}
	}
	f[18], f[19] = tc/n, quiet/n
	for i, v := range w {
		m.buf[i] = 0
		if v == v {
			m.buf[i] = v / ry * min(1, float64(min(i+1, windowLength-i))/15)
		}
	}
	m.fft.Coefficients(m.coeff[:], m.buf[:])
	var p [129]float64
	total, peak := 0.0, 8
	for k, z := range m.coeff {
		p[k] = real(z)*real(z) + imag(z)*imag(z)
		total += p[k]
		if k > 8 && p[k] > p[peak] {
			peak = k
		}
	}
	band := func(lo, hi float64) (s float64) {
		for k := int(lo * 5.12); k < min(129, int(hi*5.12)); k++ {
			s += p[k]
		}
		return s / total
	}
	edges := []float64{0, 1.5, 2.6, 4, 7.5, 11, 16, 25}
	for k := range 7 {
		f[20+k] = math.Log(band(edges[k], edges[k+1]) + 0.003)
	}
	pf := float64(peak) / 5.12
	f[27] = math.Log(pf)
	f[28] = band(pf*0.7, pf*1.4)
	f[29] = band(2.6, 8)
	return f
}
