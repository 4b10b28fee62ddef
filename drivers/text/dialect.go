package text

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pulsegraph/pulsegraph/drivers/internal/lazy"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
)

var separatorNames = map[byte]string{'\t': "tab", ';': "semicolon", ',': "comma", ' ': "space", '|': "bar"}

// givenDialect returns what the options fix. The rest is zero.
func givenDialect(o recording.Options) (dialect, error) {
	var d dialect
	switch strings.ToLower(o.Decimal) {
	case "":
	case ".", "point", "dot":
		d.mark = '.'
	case ",", "comma":
		d.mark = ','
	default:
		return d, fmt.Errorf("unknown decimal mark %q; give --decimal point or --decimal comma", o.Decimal)
	}
	d.grouped = d.mark != 0
	s := strings.ReplaceAll(o.Separator, `\t`, "\t")
	for c, name := range separatorNames {
		if strings.EqualFold(s, name) {
			s = string(c)
		}
	}
	if len(s) > 1 || strings.ContainsAny(s, "0123456789+-.eE\"\r\n") {
		return d, fmt.Errorf("%q cannot separate cells; give --separator comma, semicolon, tab, space or one sign", o.Separator)
	}
	if s != "" {
		d.separator = s[0]
	}
	return d, nil
}

// spread returns lines from evenly spaced places, few enough to be examined closely.
func spread(all []line) []line {
	const most, mostBytes = 256, 128 << 10
	size := 0
	for _, l := range all {
		size += len(l.text)
	}
	n := min(len(all), most, 2+len(all)*mostBytes/(size+1))
	some := make([]line, n)
	for i := range some {
		some[i] = all[i*len(all)/n]
	}
	return some
}

// likelyRows returns the lines that look like rows of samples before anything is known of the layout.
func likelyRows(head []line) []line {
	var rows, wordy []line
	for i, l := range head {
		digits, letters := 0, 0
		for _, c := range l.text[:min(len(l.text), 256)] {
			if isDigit(c) {
				digits++
			} else if (c|0x20)-'a' < 26 {
				letters++
			}
		}
		switch {
		case digits == 0 || isComment(l.text):
		case digits > letters:
			rows = keep(rows, head, i)
		default:
			wordy = keep(wordy, head, i)
		}
	}
	if len(rows) == 0 || len(wordy) > 16*len(rows) {
		return wordy
	}
	return rows
}

var separatorLine = lazy.Regexp(`(?i)^"?sep=([,;|\t ])`)

// findSeparator chooses the sign that cuts most rows, into the greatest share of numbers.
func (t *table) findSeparator(sample []line) error {
	if m := separatorLine().FindSubmatch(t.head[0].text); m != nil {
		t.separator = cmp.Or(t.separator, m[1][0])
	}
	if t.separator != 0 {
		return nil
	}
	best := -1.0
	var cells [][]byte
	for _, separator := range []byte("\t;|, ") {
		var cut, good, bad int
		for _, l := range sample {
			if cells = (dialect{separator: separator}).split(cells[:0], l.text); len(cells) > 1 {
				n := tally(cells)
				cut, good, bad = cut+1, good+n[number]+n[moment], bad+n[words]
			}
		}
		share := float64(good) / float64(max(1, good+bad))
		if separator == ' ' && best >= 0 && share < 1 {
			break // blanks also occur inside cells
		}
		if (2*cut > len(sample) || 2*cut == len(sample) && bad == 0) && share > best {
			best, t.separator = share, separator
		}
	}
	if t.separator == ',' {
		return t.settleComma()
	}
	return nil
}

var commaPair = lazy.Regexp(`^(-?(?:0|[1-9]\d*))(?:,(\d+)([eE][-+]?\d+)?)?$`)

// settleComma tells a column of numbers such as 512,25 from two columns of whole numbers.
func (t *table) settleComma() error {
	rows := t.likely[:min(len(t.likely), 512)]
	var left, right []float64
	var example line
	var decimal bool
	for _, l := range rows {
		m := commaPair().FindSubmatch(trim(l.text))
		switch {
		case m == nil && len(left) > 0:
			return nil
		case m == nil: // part of the preamble
		case m[2] == nil:
			decimal = decimal || len(left) > 0 && l.number < rows[len(rows)-1].number
		default:
			a, _ := parseNumber(m[1], '.')
			b, _ := parseNumber(m[2], '.')
			if len(left) == 0 {
				example = l
			}
			left, right = append(left, a), append(right, b)
			decimal = decimal || m[3] != nil || string(m[1]) == "-0" || len(m[2]) > 1 && m[2][0] == '0'
		}
	}
	if 2*len(left) <= len(rows) || t.mark == '.' {
		return nil
	}
	names := 0
	for _, l := range t.head {
		if l.number < example.number && len(trim(l.text)) > 0 && !isComment(l.text) && !commaPair().Match(trim(l.text)) {
			names = len(t.split(nil, l.text))
		}
	}
	switch {
	case t.mark == ',':
	case names == 2 && (!decimal || rises(left)):
		// The two names may be a key and its value above one column. A second signal would vary, and
		// smoothly, and would share the first one's sign.
		if fixed := slices.Min(right) == slices.Max(right); !rises(left) && slices.Max(right) > 9 && len(left) > 100 && (fixed || rough(right) || slices.Min(left) < 0) {
			t.doubt("%q is taken as two columns; pass --decimal comma if it is one number", excerpt(example.text))
		}
		return nil
	case decimal:
	case rises(left) || twoSignals(left, right):
		return nil
	case names != 1:
		return fmt.Errorf("line %d: %q is one number with a decimal comma, or two columns; pass --decimal comma or --separator comma",
			example.number, excerpt(example.text))
	}
	t.separator, t.mark = 0, ','
	return nil
}

func rises(x []float64) bool {
	for i := 1; i < len(x); i++ {
		if x[i] <= x[i-1] {
			return false
		}
	}
	return len(x) > 2
}

// rough reports whether neighbours differ as much as unrelated numbers from 0 up would.
func rough(x []float64) bool {
	change := 0.0
	for i := 1; i < len(x); i++ {
		change += math.Abs(x[i] - x[i-1])
	}
	return change/float64(len(x)) > slices.Max(x)/5
}

// twoSignals reports whether right stays smooth where left leaps, as the digits after a decimal
// mark would not: those of unrelated numbers differ by a third of their range.
func twoSignals(left, right []float64) bool {
	var leaps, change float64
	for i := 1; i < len(left); i++ {
		if math.Abs(left[i]-left[i-1]) >= 2 {
			leaps++
			change += math.Abs(right[i] - right[i-1])
		}
	}
	return leaps >= 20 && change/leaps < slices.Max(right)/10
}

// findMark settles the decimal mark from the numbers that only one mark explains.
func (t *table) findMark() error {
	if t.mark != 0 {
		return nil
	}
	var points, commas int
	var doubtful []byte // such as 1,234, which both explain
	var at int
	open, plain := make([]bool, len(t.columns)), make([]bool, len(t.columns))
	var cells [][]byte
	for _, l := range spread(t.rows) {
		cells = t.split(cells[:0], l.text)
		for i, cell := range cells[:min(len(cells), len(t.columns))] {
			if t.columns[i].holds != number {
				continue
			}
			p, asPoint := dialect{mark: '.', grouped: true}.value(cell)
			c, asComma := dialect{mark: ',', grouped: true}.value(cell)
			switch {
			case asPoint == number && asComma != number:
				points++
			case asPoint != number && asComma == number:
				commas++
			case asPoint == number && p != c:
				open[i], doubtful, at = true, unquote(cell), l.number
			case math.Abs(p) >= 100:
				plain[i] = true
			}
		}
	}
	mixed := false // 998 beside 1.002 suggests thousands
	for i := range open {
		mixed = mixed || open[i] && plain[i]
	}
	comma := bytes.IndexByte(doubtful, ',') >= 0
	t.mark, t.grouped = '.', (points > 0) != (commas > 0)
	switch {
	case points+commas > 0:
		if commas > points {
			t.mark = ','
		}
	case t.separator == ',' && !comma, bytes.HasPrefix(t.rows[0].text, []byte(slowStart)):
	case mixed || comma && t.separator != ';':
		return fmt.Errorf("line %d: the mark in %q may be decimal or may group thousands; pass --decimal point or --decimal comma",
			at, excerpt(doubtful))
	case comma:
		t.mark = ','
	case doubtful != nil && t.separator == ';':
		t.doubt("the point in %q is taken as decimal; pass --decimal comma if it groups thousands", excerpt(doubtful))
	}
	return nil
}
