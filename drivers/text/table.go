package text

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"
	"unicode"

	"github.com/pulsegraph/pulsegraph/drivers/recording"
)

// table is the layout of a file, as worked out from its head.
type table struct {
	dialect
	head   []line
	likely []line // what looks like rows, at first sight
	rows   []line // from the first row of samples on, without comments and blank lines
	header []byte // the line of names, if there is one

	columns      []column
	doubleSpaced bool
	stated       float64 // the rate that the preamble gives, in hertz
	rate         float64
	start        time.Time
	clock        *clock // nil with no time column

	assumed, warnings []string
}

type column struct {
	name, unit string
	label      string // as the header has it
	holds      content
	skip       bool // numbers, but not a signal
}

func (t *table) assume(format string, args ...any) {
	t.assumed = append(t.assumed, fmt.Sprintf(format, args...))
}

// doubt records an assumption that the user should hear of without asking.
func (t *table) doubt(format string, args ...any) {
	t.assume(format, args...)
	t.warnings = append(t.warnings, t.assumed[len(t.assumed)-1])
}

// findTable works out the layout from as much as l holds. It moves l only to turn a one-line file.
func findTable(l *lines, given dialect, o recording.Options) (*table, error) {
	t := &table{dialect: given}
	var all bool
	t.head, all = l.head()
	if t.likely = likelyRows(t.head); len(t.likely) == 0 {
		return nil, t.noRows(all)
	}
	sample := spread(t.likely[len(t.likely)/4:]) // clear of the preamble
	if err := t.findSeparator(sample); err != nil {
		return nil, err
	}
	if all && t.isOneLine() {
		t.turn(l)
		t.head, all = l.head()
		sample = spread(likelyRows(t.head))
	} else if t.separator != 0 {
		t.assume("cells separated by %s", separatorName(t.separator))
	}
	if err := t.findColumns(sample); err != nil {
		return nil, err
	}
	first := slices.IndexFunc(t.head, t.isRow)
	if first < 0 {
		return nil, t.noRows(all)
	}
	first = t.extendUp(first)
	preamble := t.head[:first]
	spaced := 0
	for i, row := range t.head[first:] {
		if len(trim(row.text)) > 0 && !isComment(row.text) || i == 0 {
			t.rows = keep(t.rows, t.head, first+i)
		} else if len(trim(t.head[first+i-1].text)) > 0 {
			spaced++
		}
	}
	if t.doubleSpaced = spaced > 2 && 10*spaced >= 9*(len(t.rows)-1); t.doubleSpaced {
		t.assume("double spaced, so blank lines are not gaps")
	}

	if err := t.findMark(); err != nil {
		return nil, err
	}
	if t.mark == ',' {
		t.assume("decimal comma")
	}
	if err := t.readPreamble(preamble, o.Rate != 0); err != nil {
		return nil, err
	}
	if all && t.header == nil && len(t.columns) > max(64, 8*len(t.rows)) {
		return nil, fmt.Errorf("%d columns in %d rows look like a channel on each line; give each channel a column and each sample a row",
			len(t.columns), len(t.rows))
	}
	return t, t.findRate(o)
}

func separatorName(c byte) string {
	if name, ok := separatorNames[c]; ok {
		return name + "s"
	}
	return strconv.QuoteRune(rune(c))
}

func (t *table) noRows(all bool) error {
	switch {
	case !slices.ContainsFunc(t.head, func(l line) bool { return len(trim(l.text)) > 0 }) && all:
		return errors.New("no samples: the file is empty")
	case len(t.likely) > 0 && len(t.head) > 1:
		l := t.likely[len(t.likely)/2]
		return fmt.Errorf("no samples: line %d, %q, is not a row of plain numbers; remove units and labels from the cells, or pass --separator",
			l.number, excerpt(l.text))
	}
	if all {
		return errors.New("no samples: the file has no rows of plain numbers")
	}
	return fmt.Errorf("no samples: there are no rows of numbers in the first %d lines", len(t.head))
}

// used returns the number of columns, less the empty ones that trailing separators make.
func (t *table) used() int {
	n := len(t.columns)
	for n > 1 && t.columns[n-1].holds == empty {
		n--
	}
	return n
}

// isOneLine reports whether the only row is a whole signal, not one sample of many channels.
func (t *table) isOneLine() bool {
	var above, cells [][]byte
	for _, l := range t.head {
		if len(trim(l.text)) == 0 || isComment(l.text) {
			continue
		}
		if cells != nil {
			return false
		}
		row := t.split(nil, l.text)
		if n := tally(row); n[number] > 1 && n[words]+n[moment] == 0 {
			cells, t.likely = row, []line{l}
		} else if n[number] > 0 && n[words] == 0 {
			return false
		} else {
			above = row
		}
	}
	return cells != nil && (t.separator == ' ' && filled(above) != filled(cells) || filled(above) < filled(cells) && filled(above) <= 2)
}

// turn puts each cell of a one-line file on a line of its own.
func (t *table) turn(l *lines) {
	row := t.likely[0]
	turned := append(make([]byte, 0, len(l.buf)+1), l.buf[:row.offset]...)
	cells := bytes.SplitSeq(row.text, []byte{t.separator})
	if t.separator == ' ' {
		cells = bytes.FieldsSeq(row.text)
	}
	for cell := range cells {
		turned = append(append(turned, cell...), '\n')
	}
	l.buf, l.whole, l.open = turned, len(turned), false
	t.separator = 0
	t.assume("one line of samples, taken as one channel")
}

// findColumns takes the commonest width, and for each column what most of its cells hold.
func (t *table) findColumns(sample []line) error {
	var counts [][contents]int
	widths := map[int]int{}
	width := 0
	var cells [][]byte
	for _, l := range sample {
		if cells = t.split(cells[:0], l.text); len(cells) > maxColumns {
			return tooWide(l)
		}
		if widths[len(cells)]++; widths[len(cells)] > widths[width] || widths[len(cells)] == widths[width] && len(cells) > width {
			width = len(cells)
		}
		for i, cell := range cells {
			if i == len(counts) {
				counts = append(counts, [contents]int{})
			}
			if hasUnit(cell) {
				counts[i][number]++ // so that the column is refused by name, not passed over as text
			} else {
				counts[i][classify(cell)]++
			}
		}
	}
	t.countSparse(counts[:width], sample[0].number)
	t.columns = make([]column, width)
	for i, n := range counts[:width] {
		switch c := &t.columns[i]; {
		case n[moment] > n[number] && n[moment] >= n[words]:
			c.holds = moment
		case n[words] > n[number]:
			c.holds = words
		case n[number]+n[missing]+n[infinite] > 0:
			c.holds = number
		}
	}
	return nil
}

// countSparse looks further for a value in each column that the sample shows as empty, such as one
// of occasional remarks.
func (t *table) countSparse(counts [][contents]int, from int) {
	var sparse []int
	for i, n := range counts {
		if n[number]+n[moment]+n[words] == 0 {
			sparse = append(sparse, i)
		}
	}
	var cells [][]byte
	for _, l := range t.head {
		if len(sparse) == 0 {
			return
		}
		if l.number < from || isComment(l.text) {
			continue
		}
		if cells = t.split(cells[:0], l.text); len(cells) == len(counts) {
			sparse = slices.DeleteFunc(sparse, func(i int) bool {
				holds := classify(cells[i])
				counts[i][holds]++
				return holds != empty
			})
		}
	}
}

func tooWide(l line) error {
	return fmt.Errorf("line %d has more than %d columns; give each channel a column and each sample a row", l.number, maxColumns)
}

// fit counts the cells of a line that hold what their column does, and those that hold something
// else where a number or a time belongs.
func (t *table) fit(cells [][]byte) (good, bad int) {
	for i, cell := range cells[:min(len(cells), len(t.columns))] {
		if want := t.columns[i].holds; want == number || want == moment {
			if c := classify(cell); c == want {
				good++
			} else if c >= number {
				bad++
			}
		}
	}
	return good, bad
}

func (t *table) isRow(l line) bool {
	if isComment(l.text) {
		return false
	}
	cells := t.split(nil, l.text)
	good, bad := t.fit(cells)
	return good > 0 && bad == 0 && (len(cells) > 1 || len(t.columns) == 1 || t.columns[1].holds == empty)
}

// extendUp moves the first row back over rows that have no values or a faulty one, so that neither
// is taken for a header.
func (t *table) extendUp(first int) int {
	for ; first > 0; first-- {
		above := t.head[first-1].text
		cells := t.split(nil, above)
		n := tally(cells)
		switch {
		case string(above) == `""` && len(t.columns) == 1:
			t.doubt("line %d is an empty cell, and is read as a missing sample", t.head[first-1].number)
		case n[words]+n[number]+n[moment] == 0 && bytes.ContainsFunc(above, unicode.IsLetter): // dashes are rules or units
		case isComment(above) || !t.isFaulty(cells):
			return first
		}
	}
	return first
}

// isFaulty reports whether cells are a row of samples with a stray word or sign beside a number.
func (t *table) isFaulty(cells [][]byte) bool {
	good, bad := t.fit(cells)
	if good < max(1, bad) || len(cells) != len(t.columns) {
		return false
	}
	return !slices.ContainsFunc(cells, func(cell []byte) bool {
		return classify(cell) == words && !bytes.ContainsAny(cell, "0123456789")
	})
}

// numbers returns a column's values in the first rows, up to n of them.
func (t *table) numbers(column, n int) []float64 {
	var values []float64
	var cells [][]byte
	for _, l := range t.rows[:min(n, len(t.rows))] {
		if cells = t.split(cells[:0], l.text); column < len(cells) {
			if v, c := t.value(cells[column]); c == number {
				values = append(values, v)
			}
		}
	}
	return values
}
