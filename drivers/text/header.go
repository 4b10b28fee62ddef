package text

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/pulsegraph/pulsegraph/drivers/internal/lazy"
)

// readPreamble takes the names, the units and the rate from what stands above the samples.
func (t *table) readPreamble(preamble []line, rateGiven bool) error {
	if t.isNumbering(t.rows[0]) {
		preamble, t.rows = append(slices.Clip(preamble), t.rows[0]), t.rows[1:]
	} else {
		t.readStartAndRate()
	}
	preamble = slices.DeleteFunc(slices.Clone(preamble), func(l line) bool {
		return !bytes.ContainsFunc(l.text, func(r rune) bool { return r > ' ' && !strings.ContainsRune(`,;|"-=*#%`+"`", r) }) ||
			separatorLine().Match(l.text) || bytes.HasPrefix(l.text, []byte("```"))
	})
	if slices.ContainsFunc(preamble, func(l line) bool { return !utf8.Valid(l.text) }) {
		t.doubt("not UTF-8, so read as Windows-1252; pass --encoding if the names look wrong")
	}
	preamble, err := t.readHeader(preamble)
	if err != nil {
		return err
	}
	if len(preamble) > 0 {
		t.assume("lines 1 to %d are a preamble", preamble[len(preamble)-1].number)
	}
	for _, l := range preamble {
		if !isComment(l.text) && t.header == nil {
			if n := tally(t.split(nil, l.text)); n[number] > 0 && n[words] == 0 {
				t.doubt("line %d, %q, does not fit the columns and is left out", l.number, excerpt(l.text))
			}
		}
		if err := t.readStatement(l); err != nil && !rateGiven {
			return fmt.Errorf("line %d: %w; pass --rate HZ", l.number, err)
		}
	}
	t.nameColumns()
	return nil
}

// isNumbering reports whether a first row is 0, 1, 2…: pandas' header for columns with no names.
func (t *table) isNumbering(l line) bool {
	cells := t.split(nil, l.text)
	if l.number > 1 || len(t.rows) < 2 || len(cells) < 2 {
		return false
	}
	if below := t.split(nil, t.rows[1].text); len(cells[0]) == 0 && string(below[0]) == "0" {
		cells = cells[1:]
	} else if len(cells) < 3 || bytes.Count(t.rows[1].text, []byte{t.mark}) < len(cells) {
		return false
	}
	for i, cell := range cells {
		if string(cell) != strconv.Itoa(i) {
			return false
		}
	}
	return true
}

// readHeader takes the names and units from the end of the preamble, and returns the rest of it.
func (t *table) readHeader(preamble []line) ([]line, error) {
	n := len(preamble)
	if n == 0 {
		return nil, nil
	}
	var units []string
	names := t.labels(preamble[n-1])
	if n > 1 && areUnits(names) {
		if above := t.labels(preamble[n-2]); t.areNames(preamble[n-2], above) {
			t.assume("units in line %d", preamble[n-1].number)
			names, units, n = above, names, n-1
		}
	}
	l := preamble[n-1]
	if len(names) > maxColumns {
		return nil, tooWide(l)
	}
	if len(names) == len(t.columns)-1 && t.separator != 0 && countsUp(t.numbers(0, 64)) && bytes.HasPrefix(l.text, []byte{'"'}) {
		names = slices.Insert(names, 0, "") // R gives its row numbers no name
	}
	if !t.areNames(l, names) {
		remark := isComment(l.text) || isStatement(l.text) || bytes.ContainsAny(l.text, ":=")
		if !remark && t.separator != ' ' && len(names) > 1 && classify([]byte(names[1])) == words {
			return nil, fmt.Errorf("line %d has %d names, but the rows below have %d cells; mend the header, or pass --separator or --decimal",
				l.number, len(names), len(t.columns))
		}
		return preamble, nil
	}
	t.header = l.text
	t.assume("names in line %d", l.number)
	for len(t.columns) < len(names) {
		t.columns = append(t.columns, column{})
	}
	for i, name := range names {
		t.columns[i].label = name
		if i < len(units) {
			t.columns[i].unit = strings.Trim(units[i], "()[] ")
		}
	}
	return preamble[:n-1], nil
}

var (
	wideBlank = lazy.Regexp(`\s{2,}|\t`)
	bracketed = lazy.Regexp(`^(.*?)\s*[(\[（]([^()\[\]]+)[)\]）]$`)
)

// labels returns the cells of a line of names or units.
func (t *table) labels(l line) []string {
	text := trim(l.text)
	if isComment(text) {
		text = trim(bytes.TrimLeft(text, "#%/"))
	} else if t.separator != ' ' {
		text = l.text
	}
	cells := t.split(nil, text)
	if t.separator == ' ' && len(cells) > len(t.columns) {
		if wide := wideBlank().Split(string(text), maxColumns); len(wide) == len(t.columns) {
			cells = dialect{separator: '\t'}.split(nil, []byte(strings.Join(wide, "\t")))
		}
	}
	var labels []string
	for _, cell := range cells {
		label := unescapeName(cell)
		if t.separator == ' ' && len(cells) > len(t.columns) && len(labels) > 0 && strings.IndexAny(label, "([") == 0 {
			labels[len(labels)-1] += " " + label
		} else {
			labels = append(labels, label)
		}
	}
	for len(labels) > len(t.columns) && labels[len(labels)-1] == "" {
		labels = labels[:len(labels)-1]
	}
	return labels
}

// unescapeName is the inverse of [appendName].
func unescapeName(cell []byte) string {
	const longest = 1 << 10
	name := decodeCell(unquote(cell[:min(len(cell), longest)]))
	if bytes.HasPrefix(cell, []byte{'"'}) {
		name = strings.ReplaceAll(name, `""`, `"`)
	}
	if len(name) > 1 && name[0] == '\'' && strings.IndexByte(formulaSigns, name[1]) >= 0 {
		return oneLine(name[1:])
	}
	if strings.HasPrefix(name, "'") {
		name = string(unquote([]byte(name)))
	}
	return oneLine(name)
}

// oneLine keeps line ends and a terminal's escape codes out of a name.
func oneLine(name string) string {
	parts := strings.FieldsFunc(name, func(r rune) bool { return unicode.IsControl(r) || r == '\u00a0' || r == '\ufeff' })
	return strings.TrimSpace(strings.Join(parts, " "))
}

// areNames tells a header from a title or a remark.
func (t *table) areNames(l line, names []string) bool {
	used := t.used()
	switch {
	case len(names) < used || used > 1 && strings.Join(names[1:], "") == "":
		return false
	case strings.HasSuffix(names[0], "="), len(names) == 2 && names[0] != "" && !isTimeLabel(names[0]) && classify([]byte(names[1])) == number:
		return false // a key and its value
	case used > 1 && slices.ContainsFunc(names[1:], func(s string) bool { return s != "" && !isDigit(s[0]) }) && !isComment(l.text):
		return len(names) <= len(t.columns) || t.separator != ' '
	case isStatement(l.text) && !isTimeLabel(names[0]):
		return false
	case isComment(l.text):
		name, _ := splitUnit(names[0])
		return len(names) <= len(t.columns) && !strings.ContainsAny(names[0], ":={") && (used > 1 || !strings.Contains(name, " "))
	case t.separator == 0:
		return !strings.ContainsAny(names[0], ",;\t:") && classify([]byte(names[0])) == words || bytes.HasPrefix(l.text, []byte{'"'})
	}
	return len(names) <= len(t.columns) || t.separator != ' '
}

// areUnits reports whether at least half of the labels that are not empty are units.
func areUnits(labels []string) bool {
	units, others := 0, 0
	for _, label := range labels {
		if m := bracketed().FindStringSubmatch(label); isUnit(label) || m != nil && m[1] == "" {
			units++
		} else if label != "" {
			others++
		}
	}
	return units > 0 && units >= others
}

// nameColumns parts names from units, and gives every column a name of its own.
func (t *table) nameColumns() {
	uses := map[string]int{}
	for i := range t.columns {
		c := &t.columns[i]
		name, unit := splitUnit(c.label)
		c.unit = cmp.Or(c.unit, unit)
		if c.holds == empty && c.label != "" {
			c.holds = number // a channel that begins with a long gap
		}
		if name == "" && i == 0 && t.used() == 1 {
			name = "signal"
		}
		name = cmp.Or(name, fmt.Sprint("column", i+1))
		for c.name = name; uses[c.name] > 0; c.name = fmt.Sprint(name, " ", uses[name]) {
			uses[name]++
		}
		uses[c.name]++
	}
}
