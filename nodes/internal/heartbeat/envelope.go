package heartbeat

import "math"

// By design.
const (
	largest        = 1e150 // the size from which a sample counts as missing, since its square could overflow
	peakNeighbours = 2     // values of the envelope that a peak is compared with, one on each side
)

// Push takes the next samples. NaN is a missing one.
func (d *Detector) Push(x []float64) {
	for _, v := range x {
		d.next++
		if v == d.value {
			d.held++
		} else {
			d.value = v
			d.held = 0
		}
		present := math.Abs(v) < largest
		if !present || d.held >= d.flatAfter {
			d.Flush()
			continue
		}
		if !d.open && d.summed == 0 {
			if (d.next-1)%int64(d.factor) != 0 { // working samples lie on the absolute index
				continue
			}
			d.origin = v
		}
		d.sum += v - d.origin
		d.summed++
		if d.summed < d.factor {
			continue
		}
		mean := d.sum * d.weight
		if !d.open {
			d.start(mean)
		}
		d.sum = 0
		d.summed = 0
		d.end++
		d.block[d.filled] = mean
		d.filled++
		if d.filled == d.blockSize {
			d.processBlock()
		}
	}
}

// start begins a stretch, as if the signal had always had its first value.
func (d *Detector) start(v float64) {
	const newLead = 3 // seconds without a signal, after which the electrodes may have been moved; by design
	if d.seconds(d.end, d.next/int64(d.factor)) > newLead {
		d.atrium = atrium{}
	}
	d.open = true
	d.begin = d.next/int64(d.factor) - 1
	d.end = d.begin
	d.input.restart(d.begin, len(d.smoothing), v)
	d.wave.restart(d.begin-int64(len(d.smoothing)/2), 2*d.lag, v)
	d.feature.restart(d.wave.next()-int64(d.lag), len(d.integration), 0)
	d.envelope.restart(d.begin-int64(d.latency), peakNeighbours, 0)
}

// Flush ends the stretch, and reports the beats that were waiting to be judged.
func (d *Detector) Flush() {
	d.sum = 0
	d.summed = 0
	if !d.open {
		return
	}
	last := d.block[(d.filled+d.blockSize-1)%d.blockSize]
	for d.envelope.next() < d.end+peakNeighbours {
		for ; d.filled < d.blockSize; d.filled++ {
			d.block[d.filled] = last
		}
		d.processBlock()
	}
	d.addCandidate()
	for d.judged < len(d.candidates) {
		d.judgeNext()
	}
	d.open = false
	d.candidates = d.candidates[:0]
	d.judged = 0
	d.last.inStretch = false
}

// processBlock carries a full block through the filters, and judges the candidates whose time has come.
func (d *Detector) processBlock() {
	n := d.blockSize
	copy(d.input.grow(n, len(d.smoothing)), d.block[:n])
	d.filled = 0
	d.input.filter(d.wave.grow(n, d.keep), d.smoothing)
	d.differentiate(d.feature.grow(n, len(d.integration)))
	d.integrate(d.envelope.grow(n, d.keep))
	d.findPeaks(n)

	now := d.envelope.next() - 1
	for d.judged < len(d.candidates) && now-d.candidates[d.judged].at >= d.judgeWait {
		d.judgeNext()
	}
}

// differentiate fills feature from the latest of the wave, interpolated to the kind's exact lag.
func (d *Detector) differentiate(feature []float64) {
	span := 2 * d.lag
	wave := d.wave.last(len(feature) + span)
	for i := range feature {
		w := wave[i:]
		before := w[0] + d.lagExcess*(w[1]-w[0])
		after := w[span] + d.lagExcess*(w[span-1]-w[span])
		if d.kind.squared {
			bend := 2*w[d.lag] - before - after
			feature[i] = bend * bend
		} else {
			feature[i] = after - before
		}
	}
}

// integrate fills envelope from the latest of the feature.
func (d *Detector) integrate(envelope []float64) {
	d.feature.filter(envelope, d.integration)
	if d.kind.squared {
		for i, v := range envelope {
			envelope[i] = math.Sqrt(v)
		}
	}
}

// findPeaks searches the n values of the envelope before its latest.
func (d *Detector) findPeaks(n int) {
	e := d.envelope.last(n + peakNeighbours)
	first := d.envelope.next() - int64(len(e))
	for i := 1; i <= n; i++ {
		at := first + int64(i)
		if e[i] >= e[i+1] && e[i] > e[i-1] && e[i] > d.peak.height {
			d.peak = candidate{at: at, height: e[i]}
		}
		if d.peak.height > 0 && at-d.peak.at >= d.peakHold {
			d.addCandidate()
		}
	}
}

// addCandidate makes a candidate of the held peak, unless it is mere rounding, or what is left of
// mains hum: that bends more sharply for its height than even a pacemaker's spike.
func (d *Detector) addCandidate() {
	const (
		rounding     = 1e-12 // of the signal's size; by design
		humSharpness = 3e4   // over the height, in 1/s²; tuned
	)
	c := d.peak
	d.peak.height = 0
	aboveRounding := c.height > 0 && c.height > rounding*(math.Abs(d.origin)+math.Abs(d.wave.at(c.at)))
	if !aboveRounding {
		return
	}
	c.sharpness = d.sharpnessAt(c.at)
	if c.sharpness < humSharpness*c.height {
		d.candidates = append(d.candidates, c)
	}
}

// sharpnessAt returns the greatest size of the wave's second derivative near an index.
func (d *Detector) sharpnessAt(at int64) float64 {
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
