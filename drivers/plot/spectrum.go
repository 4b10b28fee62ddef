package plot

import (
	"fmt"
	"image"
	"image/color"
	"math"
	"strconv"

	"gonum.org/v1/plot/vg"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	rowsPerOctave = 10
	spectrumRows  = 15 * rowsPerOctave // down from half the sampling rate
	spectrumDepth = 45                 // decibels from the darkest colour to white
)

// Hilbert returns the instantaneous amplitude and the instantaneous frequency, in hertz, of an
// intrinsic mode function. They need last only until the next call.
type Hilbert func(imf []float64, rate float64) (amplitude, frequency []float64)

// column is the power in each row of frequency, fastest first, over one cell of time.
type column [spectrumRows]float64

// spectrumView shows the Hilbert spectrum: the power of all IMFs by time and frequency.
type spectrumView struct {
	hilbert Hilbert
	nyquist float64
	power   timeline[column]
}

func newSpectrum(hilbert Hilbert) *spectrumView {
	return &spectrumView{hilbert: hilbert, power: timeline[column]{limit: 1200, merge: func(a, b column) column {
		for i := range a {
			a[i] += b[i]
		}
		return a
	}}}
}

func (v *spectrumView) take(format *engine.Format, frame *engine.Frame, within interval) {
	v.nyquist = format.Rate / 2
	for i := range frame.Windows {
		w := &frame.Windows[i]
		start, step := format.Time(w.Index), 1/format.Rate
		first, end := coreOf(w, format, within).indices(w.Length, start, step)
		for _, imf := range w.Details {
			if first >= end || len(imf.Values) != w.Length {
				break
			}
			amplitude, frequency := v.hilbert(imf.Values, w.Rate)
			for j := first; j < end; j++ {
				cell := v.power.cell(start+float64(j)*step, step)
				if row := rowsPerOctave * math.Log2(v.nyquist/frequency[j]); row >= 0 && row < spectrumRows {
					cell[int(row)] += amplitude[j] * amplitude[j]
				}
			}
		}
	}
}

func (v *spectrumView) panels() []panel {
	if len(v.power.cells) == 0 {
		return nil
	}
	return []panel{{height: 190, draw: v.draw}}
}

func (v *spectrumView) draw(a *axes) {
	a.heading("Hilbert spectrum", fmt.Sprintf("Hz; darker is stronger, over %d dB", spectrumDepth))
	cells := v.power.cells
	strongest := 0.0
	for i := range cells {
		for _, p := range cells[i] {
			strongest = max(strongest, p)
		}
	}
	// Slower than one cycle in the whole picture is not worth a row.
	rows := min(spectrumRows, int(rowsPerOctave*max(math.Log2(v.nyquist*(a.x.high-a.x.low)), 1)))
	picture := image.NewNRGBA(image.Rect(0, 0, len(cells), rows))
	for x := range cells {
		for y, p := range cells[x][:rows] {
			if level := 1 + 10*math.Log10(p/strongest)/spectrumDepth; level > 0 {
				picture.SetNRGBA(x, y, heat(level))
			}
		}
	}
	top := math.Log10(v.nyquist)
	a.y = interval{top - math.Log10(2)*float64(rows)/rowsPerOctave, top}
	var ticks []tick
	for decade := math.Floor(a.y.low); decade <= top; decade++ {
		for _, times := range []float64{1, 3} {
			f := times * math.Pow(10, decade)
			if at := math.Log10(f); at >= a.y.low && at <= top {
				ticks = append(ticks, tick{at, strconv.FormatFloat(f, 'g', 6, 64)})
			}
		}
	}
	a.rows(ticks)
	corner, opposite := a.place(v.power.edge(0), a.y.low), a.place(v.power.edge(len(cells)), top)
	a.DrawImage(vg.Rectangle{Min: a.at(corner), Max: a.at(opposite)}, picture)
}

// heat returns a colour that darkens steadily as level goes from 0 to 1.
func heat(level float64) color.NRGBA {
	stops := [...][3]float64{{255, 255, 255}, {199, 227, 240}, {86, 170, 220}, {0, 100, 170}, {8, 24, 70}}
	at := level * float64(len(stops)-1)
	i := min(int(at), len(stops)-2)
	mix := func(channel int) uint8 {
		return uint8(stops[i][channel] + (at-float64(i))*(stops[i+1][channel]-stops[i][channel]))
	}
	return color.NRGBA{mix(0), mix(1), mix(2), 0xff}
}
