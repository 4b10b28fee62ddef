package heartbeat

import "math"

// largest is the size from which a sample counts as missing, since its square could overflow.
const largest = 1e150

// Push takes the next samples. NaN is a missing one.
func (d *Detector) Push(x []float64) {
	for _, v := range x {
		d.next++
		if v == d.value {
			d.held++
		} else {
			d.value, d.held = v, 0
		}
		if !(math.Abs(v) < largest) || d.held >= d.flatAfter {
			d.Flush()
			continue
		}
		if !d.open && d.summed == 0 {
			if (d.next-1)%int64(d.factor) != 0 {
				continue
			}
			d.origin = v
		}
		d.sum += v - d.origin
		if d.summed++; d.summed < d.factor {
			continue
		}
		mean := d.sum * d.share
		if !d.open {
			d.start(mean)
		}
		d.sum, d.summed = 0, 0
		d.end++
		d.block[d.filled] = mean
		if d.filled++; d.filled == d.blockSize {
			d.step()
		}
	}
}

// start begins a stretch, as if the signal had always had its first value.
func (d *Detector) start(v float64) {
	d.open, d.begin = true, d.next/int64(d.factor)-1
	d.end = d.begin
	d.input.restart(d.begin, len(d.smooth), v)
	d.wave.restart(d.begin-int64(len(d.smooth)/2), 2*d.lag, v)
	d.feature.restart(d.wave.next()-int64(d.lag), len(d.gather), 0)
	d.envelope.restart(d.begin-int64(d.latency), 2, 0)
}

// Flush ends the stretch, and reports the beats that were waiting to be judged.
func (d *Detector) Flush() {
	d.sum, d.summed = 0, 0
	if !d.open {
		return
	}
	last := d.block[(d.filled+d.blockSize-1)%d.blockSize]
	for d.envelope.next() < d.end+2 {
		for ; d.filled < d.blockSize; d.filled++ {
			d.block[d.filled] = last
		}
		d.step()
	}
	d.nominate()
	for d.judged < len(d.candidates) {
		d.judgeNext()
	}
	d.open, d.candidates, d.judged, d.last.linked = false, d.candidates[:0], 0, false
}

// step carries a full block through the filters, and judges the candidates whose time has come.
func (d *Detector) step() {
	n := d.blockSize
	copy(d.input.grow(n, len(d.smooth)), d.block[:n])
	d.filled = 0
	d.input.filter(d.wave.grow(n, d.keep), d.smooth)

	feature, wave, span := d.feature.grow(n, len(d.gather)), d.wave.last(n+2*d.lag), 2*d.lag
	for i := range feature {
		w := wave[i:]
		before, after := w[0]+d.inner*(w[1]-w[0]), w[span]+d.inner*(w[span-1]-w[span])
		if feature[i] = after - before; d.kind.squared {
			bend := 2*w[d.lag] - before - after
			feature[i] = bend * bend
		}
	}
	envelope := d.envelope.grow(n, d.keep)
	d.feature.filter(envelope, d.gather)
	if d.kind.squared {
		for i, v := range envelope {
			envelope[i] = math.Sqrt(v)
		}
	}

	e, now := d.envelope.last(n+2), d.envelope.next()-1
	for i := 1; i <= n; i++ {
		at := now - int64(n+1-i)
		if e[i] >= e[i+1] && e[i] > e[i-1] && e[i] > d.top.height {
			d.top = candidate{at: at, height: e[i]}
		}
		if d.top.height > 0 && at-d.top.at >= d.hold {
			d.nominate()
		}
	}
	for d.judged < len(d.candidates) && now-d.candidates[d.judged].at >= d.wait {
		d.judgeNext()
	}
}

// nominate makes a candidate of the top peak, unless it is mere rounding, or what is left of mains
// hum: that bends more sharply for its height than even a pacemaker's spike.
func (d *Detector) nominate() {
	const rounding, hum = 1e-12, 3e4 // the second is in 1/s²
	if c := d.top; c.height > 0 && c.height > rounding*(math.Abs(d.origin)+math.Abs(d.wave.at(c.at))) {
		if c.sharpness = d.sharpest(c.at); c.sharpness < hum*c.height {
			d.candidates = append(d.candidates, c)
		}
	}
	d.top.height = 0
}

// sharpest returns the greatest size of the wave's second derivative near an index.
func (d *Detector) sharpest(at int64) float64 {
	reach := d.samples(qrsReach)
	x, _ := d.wave.span(at-reach, at+reach+1)
	bend := 0.0
	for i := 2; i < len(x); i++ {
		if b := math.Abs(x[i] - 2*x[i-1] + x[i-2]); b > bend {
			bend = b
		}
	}
	return bend * d.rate * d.rate
}
