package text

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/internal/lazy"
)

const (
	minRate, maxRate = 1e-6, 1e6 // hertz
	maxStatement     = 16 << 10  // bytes of a line that are searched

	// A key, perhaps with a unit in brackets, then a number, perhaps with a unit.
	keyAndValue = `)\s*(?:[(\[]([^)\]]*)[)\]]|[ _](?:in )?(k?hz|[mµu]?s)\b)?(?:[\s"':=,;\[]|\bis\b|\bof\b)*` +
		`(-?\d+(?:[.,]\d+)*(?:e[-+]?\d+)?)\s*[,;\t]?([a-zµμ]*)`
)

var (
	// A bare "rate" or "frequency" must open the line, to leave out heart rates and filters.
	statedRate = lazy.Regexp(`(?i)(?:sampl(?:e|ing)[ _.-]?(?:rate|freq(?:uency)?)|samples per second|sampled at|` +
		`\b(?:fs|srate|sfreq)|(?:abtast|mess)(?:rate|frequenz)|[ée]chantillonnage|muestreo|amostragem|campionamento|采样[频]?率|` +
		`^[\s#%/"']*(?:rate|frequency)` + keyAndValue)
	statedInterval = lazy.Regexp(`(?i)(?:sampl(?:e|ing)[ _-]?(?:interval|period)|^[\s#%/"']*(?:interval|dt)` + keyAndValue)
	statedNames    = lazy.Regexp(`(?i)"(?:columns?|column names)"\s*:\s*\[([^\]]*)\]|^[\s#%/]*(?:labels?|columns?|channels?|leads?)\s*[:=,;]+\s*(.+)`)
	statedUnits    = lazy.Regexp(`(?i)^[\s#%/]*units?\s*[:=,;]+\s*(.+)`)
	thousands      = lazy.Regexp(`^[1-9]\d?,\d00$`)
)

func isStatement(text []byte) bool {
	text = text[:min(len(text), maxStatement)]
	return statedRate().Match(text) || statedInterval().Match(text) || statedNames().Match(text) || statedUnits().Match(text)
}

// readStatement takes a rate, names or units from a line of the preamble.
func (t *table) readStatement(l line) error {
	if len(l.text) > maxStatement || l.number > 1000 {
		return nil
	}
	text := decodeCell(l.text)
	if m := statedNames().FindStringSubmatch(text); m != nil && t.header == nil {
		for i, name := range t.list(m[1] + m[2]) {
			t.columns[i].label = name
		}
	}
	if m := statedUnits().FindStringSubmatch(text); m != nil {
		for i, unit := range t.list(m[1]) {
			t.columns[i].unit = cmp.Or(t.columns[i].unit, unit)
		}
	}
	for _, m := range statedRate().FindAllStringSubmatch(text, -1) {
		rate := t.statedNumber(m[3], m[4])
		if strings.EqualFold(cmp.Or(m[1], m[2], m[4]), "khz") {
			rate *= 1000
		}
		if strings.EqualFold(cmp.Or(m[1], m[2], m[4]), "bpm") {
			continue
		}
		if err := t.state(rate, l); err != nil {
			return err
		}
	}
	if m := statedInterval().FindStringSubmatch(text); m != nil && t.stated == 0 {
		if unit := timeUnits[strings.ToLower(cmp.Or(m[1], m[2], m[4]))]; unit > 0 {
			return t.state(simplest(unit/t.statedNumber(m[3], m[4]), rounding), l)
		}
	}
	return nil
}

// statedNumber reads a number of the preamble, which need not be spelled as the samples are.
func (t *table) statedNumber(s, unit string) float64 {
	d := dialect{mark: '.', grouped: true}
	switch {
	case t.separator == ',' && unit == "" && !thousands().MatchString(s):
		s, _, _ = strings.Cut(s, ",")
	case t.mark == ',' && strings.HasSuffix(s, ".000") && len(s) == len("1.000"):
		d.mark = ','
	case strings.Contains(s, ",") && (t.mark == ',' || !thousands().MatchString(s)):
		d.mark = ','
	}
	v, _ := d.value([]byte(s))
	return v
}

func (t *table) state(rate float64, l line) error {
	switch {
	case !(rate >= minRate && rate <= maxRate):
		return fmt.Errorf("the stated rate, %g Hz, is not between %g and %.0f Hz", rate, minRate, maxRate)
	case t.stated == 0:
		t.stated = rate
		t.assume("%g Hz, as line %d states", rate, l.number)
	case rate != t.stated:
		return fmt.Errorf("two rates are stated, %g and %g Hz", t.stated, rate)
	}
	return nil
}

// list returns an item for each column, or nil if s has another number of them.
func (t *table) list(s string) []string {
	used := t.used()
	for _, separator := range []byte(",;\t ") {
		cells := dialect{separator: separator}.split(nil, []byte(s))
		if filled(cells) != used || classify(cells[0]) != words {
			continue
		}
		items := make([]string, used)
		for i := range items {
			items[i] = unescapeName(cells[i])
		}
		return items
	}
	return nil
}

// readStartAndRate recognises a first row of Unix times and a second of rates above samples that
// are neither, as Empatica's wristbands write.
func (t *table) readStartAndRate() {
	if len(t.rows) < 3 {
		return
	}
	uniform := func(l line) float64 {
		cells := t.split(nil, l.text)
		if cells = cells[:filled(cells)]; len(cells) == 0 || slices.ContainsFunc(cells, func(c []byte) bool { return !bytes.Equal(c, cells[0]) }) {
			return math.NaN()
		}
		v, _ := t.value(cells[0])
		return v
	}
	start, rate := uniform(t.rows[0]), uniform(t.rows[1])
	values := t.numbers(0, 64)
	if !isUnixTime(start) || !(rate >= 1 && rate <= maxRate) || slices.ContainsFunc(values[2:], func(v float64) bool { return math.Abs(v) > start/100 }) {
		return
	}
	t.start, t.stated = time.UnixMicro(int64(math.Round(start*1e6))).UTC(), rate
	t.assume("line %d is the start time and line %d the rate, %g Hz", t.rows[0].number, t.rows[1].number, rate)
	t.rows = t.rows[2:]
}

// isUnixTime reports whether a count of seconds falls between 2001 and 2096.
func isUnixTime(seconds float64) bool { return seconds >= 1e9 && seconds < 4e9 }
