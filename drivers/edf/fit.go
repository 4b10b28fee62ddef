package edf

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pulsegraph/pulsegraph/drivers/internal/limit"
	"github.com/pulsegraph/pulsegraph/drivers/internal/spool"
)

// A number in the header has eight characters. This file chooses numbers that fit.
const (
	numberWidth = 8
	maxRecords  = 99_999_999
	gapLevel    = math.MinInt16
)

// spell writes x in a header field as closely as round allows, and returns the value written.
func spell(x float64, round func(float64) float64) (text string, value float64) {
	for digits := numberWidth; digits > 0 && x != 0; digits-- {
		exponent := int(math.Floor(math.Log10(math.Abs(x)))) - digits + 1
		text = strconv.FormatFloat(round(x/math.Pow10(exponent)), 'f', 0, 64) + "E" + strconv.Itoa(exponent)
		value, _ = strconv.ParseFloat(text, 64)
		if plain := strconv.FormatFloat(value, 'f', -1, 64); len(plain) <= numberWidth {
			return plain, value
		}
		// Not every reader takes an exponent, so one is used only where decimals would lose too much.
		if len(text) <= numberWidth && (math.Abs(x) < 1e-4 || math.Abs(value) >= 1e7) {
			return text, value
		}
	}
	return "0", 0
}

// scale is how a channel is stored. Its digital minimum is gapLevel.
type scale struct {
	physicalMin, physicalMax string
	digitalMax               int
	origin, step             float64 // the value of gapLevel, and of each level above it
}

func scaleFor(r spool.Range) scale {
	if levels := math.Round((r.Hi-r.Lo)*r.Gain) + 1; r.Gain != 0 {
		minText, lo := spell(r.Lo-1/r.Gain, math.Round)
		maxText, hi := spell(r.Hi, math.Round)
		if math.Abs((r.Lo-lo)*r.Gain-1) < 1e-9 && math.Abs((r.Hi-hi)*r.Gain) < 1e-9 {
			return scale{minText, maxText, gapLevel + int(levels), lo, (hi - lo) / levels}
		}
	}
	maxText, hi := spell(r.Hi, math.Ceil)
	room := max((hi-r.Lo)/spool.Levels, math.Abs(r.Lo)*1e-9, 1e-90) // for gapLevel
	if r.Lo == 0 && r.Hi == 0 {
		room = 1
	}
	minText, lo := spell(r.Lo-room, math.Floor)
	return scale{minText, maxText, math.MaxInt16, lo, (hi - lo) / (spool.Levels + 1)}
}

// level returns the digital value of a sample.
func (s *scale) level(x float64) int16 {
	if math.IsNaN(x) {
		return gapLevel
	}
	return int16(gapLevel + max(1, min(int(math.RoundToEven((x-s.origin)/s.step)), s.digitalMax-gapLevel)))
}

// layout is how the samples are cut into data records.
type layout struct {
	perRecord int
	duration  float64 // seconds
	text      string  // of the duration
	records   int64
}

// layoutFor chooses the data record. In order, it wants the rate to be exact, the last record to be
// full, and a record to last about a second. It reports false if there is no way to state the rate.
func layoutFor(hz float64, samples int64, channels int) (best layout, ok bool) {
	const (
		longest = 30_000  // samples, unless a second has more: the format advises records under 60 KiB
		many    = 100_000 // records: beyond that, their time stamps cost more than a full last one is worth
	)
	var bestCost []float64
	for n := 1; n <= min(limit.Frame/2/channels, max(longest, int(min(hz, 1e6)))); n++ {
		l := layout{perRecord: n, records: max(1, (samples+int64(n)-1)/int64(n))}
		l.text, l.duration = spell(float64(n)/hz, math.Round)
		if l.duration == 0 || strings.Contains(l.text, "E") || l.records > maxRecords {
			continue
		}
		cost := []float64{0, 0, math.Abs(math.Log(l.duration))}
		if rate(n, l.duration) != hz {
			cost[0] = max(1e-9, math.Abs(rate(n, l.duration)/hz-1))
		}
		if samples%int64(n) != 0 || l.records > many && l.duration < 0.1 {
			cost[1] = 1
		}
		if !ok || slices.Compare(cost, bestCost) < 0 {
			best, bestCost, ok = l, cost, true
		}
		if bestCost[0] == 0 && bestCost[1] == 0 && l.duration >= 1 {
			break
		}
	}
	return best, ok
}
