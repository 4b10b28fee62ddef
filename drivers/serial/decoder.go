package serial

import (
	"math"
	"slices"
	"strconv"
)

// The form is settled once this many of the last few lines are alike, or by one sound frame.
const (
	alike  = 4
	recent = 4 * maxChannels
)

// decoder turns lines into rows of samples. It learns their form from the first, and after a
// break waits for that form again, so that boot messages are never samples.
type decoder struct {
	emit func(row []float64, counter int)

	names    []string // nil until the form is known
	labelled bool
	framed   bool
	spread   bool // a row's labels come on several lines

	flowing bool
	held    []reading // while not flowing
	lines   int       // since the last break
	row     []float64 // being gathered from several lines
	last    int       // the position in row that was set last
	damaged int
}

// restart notes a break in the stream.
func (d *decoder) restart() {
	d.flowing, d.held, d.lines, d.row = false, nil, 0, nil
}

func (d *decoder) take(line string) {
	r, ok := parseLine(line)
	if line == "!" && !d.framed && d.names != nil { // sketches for the AD8232 print it while a lead is off
		d.flowing, d.held = true, nil
		d.emit(d.blank(), -1)
		return
	}
	d.lines++
	switch {
	case !d.flowing && ok:
		d.hold(r)
	case !d.flowing:
		d.held = slices.DeleteFunc(d.held, func(r reading) bool { return r.labels == nil })
	case ok && d.fits(r):
		d.place(r)
	case !isRemark(line, d.names):
		// The counter, or the other lines of the row, show the gap if they can.
		if d.damaged++; !d.framed && !d.spread {
			d.emit(d.blank(), -1)
		}
	}
}

func (d *decoder) blank() []float64 {
	return slices.Repeat([]float64{math.NaN()}, len(d.names))
}

// hold keeps readings back until they show the form.
func (d *decoder) hold(r reading) {
	if d.names != nil && !d.fits(r) {
		return
	}
	d.held = append(d.held[max(0, len(d.held)-recent):], r)
	if r.counter >= 0 {
		d.held = d.held[len(d.held)-1:]
	} else if d.count(r) < alike {
		return
	}
	if d.names == nil {
		d.learn(r)
	}
	// A port that opens in the middle of a line makes 12 of 512.
	if h := d.held; r.counter < 0 && r.labels == nil && len(h) == d.lines && h[0].length < min(h[1].length, h[2].length) {
		d.held = h[1:]
	}
	for _, r := range d.held {
		if d.fits(r) {
			d.place(r)
		}
	}
	d.flowing, d.held = true, nil
}

func (d *decoder) count(r reading) (n int) {
	for _, other := range d.held {
		if r.isLike(other) {
			n++
		}
	}
	return n
}

func (d *decoder) learn(r reading) {
	d.framed, d.labelled = r.counter >= 0, r.labels != nil
	if !d.labelled {
		for i := range r.values {
			d.names = append(d.names, strconv.Itoa(i+1))
		}
		return
	}
	for _, other := range d.held {
		if other.isLike(r) || d.count(other) >= alike-1 {
			for _, label := range other.labels {
				if !slices.Contains(d.names, label) {
					d.names = append(d.names, label)
				}
			}
		}
	}
	d.spread = len(d.names) > len(r.labels)
}

func (d *decoder) fits(r reading) bool {
	if d.framed != (r.counter >= 0) || d.labelled != (r.labels != nil) || !d.spread && len(r.values) < len(d.names) {
		return false
	}
	if !d.labelled {
		return len(r.values) == len(d.names)
	}
	return slices.ContainsFunc(r.labels, func(label string) bool { return slices.Contains(d.names, label) })
}

func (d *decoder) place(r reading) {
	if !d.labelled {
		d.emit(r.values, r.counter)
		return
	}
	for i, label := range r.labels {
		position := slices.Index(d.names, label)
		if position < 0 {
			continue
		}
		if d.spread && d.row != nil && position <= d.last {
			d.flush(r.counter)
		}
		if d.row == nil {
			d.row = d.blank()
		}
		d.row[position], d.last = r.values[i], position
	}
	if !d.spread || d.last == len(d.names)-1 {
		d.flush(r.counter)
	}
}

func (d *decoder) flush(counter int) {
	d.emit(d.row, counter)
	d.row = nil
}
