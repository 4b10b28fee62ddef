package text

import (
	"bytes"
	"math"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/width"

	"github.com/pulsegraph/pulsegraph/drivers/internal/lazy"
)

const maxColumns = 4096

// dialect is how a file spells its rows.
type dialect struct {
	separator byte // ' ' stands for any run of blanks, and 0 for none: the file has one column
	mark      byte // the decimal mark; 0 takes either
	grouped   bool // the other mark may group thousands
}

// split appends the trimmed cells of a line to dst, up to one more than maxColumns. A quoted cell
// keeps its quotes.
func (d dialect) split(dst [][]byte, line []byte) [][]byte {
	separator := d.separator
	switch separator {
	case 0:
		return append(dst, trim(line))
	case ' ':
		line = trim(line)
	}
	for i := 0; len(dst) <= maxColumns; i++ {
		for i < len(line) && (line[i] == ' ' || line[i] == '\t' && separator != '\t') {
			i++
		}
		start := i
		if i < len(line) && line[i] == '"' {
			i += 1 + closingQuote(line[i+1:])
		}
		if separator == ' ' {
			for i < len(line) && line[i] != ' ' && line[i] != '\t' {
				i++
			}
		} else {
			for i < len(line) && line[i] != separator {
				i++
			}
		}
		end := i
		for end > start && line[end-1] <= ' ' {
			end--
		}
		if dst = append(dst, line[start:end]); i >= len(line) {
			break
		}
	}
	return dst
}

// trim removes blanks and control characters, such as the zeros that pad a logger's file.
func trim(s []byte) []byte {
	for len(s) > 0 && s[0] <= ' ' {
		s = s[1:]
	}
	for len(s) > 0 && s[len(s)-1] <= ' ' {
		s = s[:len(s)-1]
	}
	return s
}

func unquote(cell []byte) []byte {
	if n := len(cell); n >= 2 && cell[0] == cell[n-1] && (cell[0] == '"' || cell[0] == '\'') {
		return trim(cell[1 : n-1])
	}
	return cell
}

// filled returns how many cells there are up to the last that is not empty.
func filled(cells [][]byte) int {
	n := len(cells)
	for n > 0 && len(unquote(cells[n-1])) == 0 {
		n--
	}
	return n
}

// decodeCell takes what is not UTF-8 for Windows-1252.
func decodeCell(cell []byte) string {
	if !utf8.Valid(cell) {
		cell, _ = charmap.Windows1252.NewDecoder().Bytes(cell) // every byte has a meaning
	}
	return string(cell)
}

// excerpt shortens text for a message.
func excerpt(s []byte) string {
	const longest = 40
	if runes := []rune(decodeCell(s[:min(len(s), 4*longest)])); len(runes) > longest {
		return string(runes[:longest]) + "…"
	}
	return decodeCell(s)
}

// content is what a cell holds.
type content uint8

const (
	empty   content = iota
	missing         // a word or sign for no value
	infinite
	number
	moment // a time of day, with or without a date
	words
	contents
)

var (
	spreadsheetError = lazy.Regexp(`^#(N/[AD]|NV|[A-Z]+(/0)?[!?])($|[,;\t ])`)
	typography       = strings.NewReplacer("−", "-", "–", "-", "\u00a0", " ", "\u202f", " ", "\u2009", " ", "’", "'", "\ufeff", "")
	groupedBy        = map[byte]func() *regexp.Regexp{ // by decimal mark
		'.': lazy.Regexp(`^[-+]?[1-9]\d{0,2}((,\d{3})+|( \d{3})+|('\d{3})+)(\.\d+)?$`),
		',': lazy.Regexp(`^[-+]?[1-9]\d{0,2}((\.\d{3})+|( \d{3})+|('\d{3})+)(,\d+)?$`),
	}
)

// value returns a cell's number, or NaN, and what the cell holds. It takes a moment for words.
func (d dialect) value(cell []byte) (float64, content) {
	if d.mark == 0 {
		if v, c := (dialect{mark: '.', grouped: true}).value(cell); c != words {
			return v, c
		}
		return dialect{mark: ',', grouped: true}.value(cell)
	}
	cell = unquote(cell)
	if v, ok := parseNumber(cell, d.mark); ok {
		return v, number
	}
	if len(cell) == 0 {
		return math.NaN(), empty
	}
	if len(cell) > maxNumber {
		return math.NaN(), words
	}
	other := '.' + ',' - d.mark
	if _, ok := parseNumber(cell, other); ok && (len(cell) < 5 || cell[len(cell)-4] != other || cell[0] == '0') {
		return math.NaN(), words // its mark cannot be grouping thousands
	}
	s := strings.ToLower(strings.TrimSpace(typography.Replace(width.Narrow.String(decodeCell(cell)))))
	switch s {
	case "", "nan", "-nan", "na", "n/a", "<na>", "null", "none", "-", "--", "---", "—", ".", "?",
		"!": // what sketches for the AD8232 print while a lead is off
		return math.NaN(), missing
	case "inf", "+inf", "-inf", "infinity", "+infinity", "-infinity", "∞", "-∞", "ovf":
		return math.NaN(), infinite
	}
	if cell[0] == '#' && spreadsheetError().Match(cell) {
		return math.NaN(), missing
	}
	if n := len(s) - 1; s[0] == '(' && s[n] == ')' || s[n] == '-' { // as accountants write a negative number
		s = "-" + strings.TrimPrefix(s[:n], "(")
	}
	plain := []byte(s)
	if (d.grouped || strings.ContainsAny(s, " '")) && strings.ContainsAny(s, "123456789") && groupedBy[d.mark]().Match(plain) {
		plain = bytes.Map(func(r rune) rune {
			if r != rune(d.mark) && strings.ContainsRune(".,' ", r) {
				return -1
			}
			return r
		}, plain)
	}
	if v, ok := parseNumber(plain, d.mark); ok {
		return v, number
	}
	return math.NaN(), words
}

// hasUnit reports whether a cell is a number with its unit, such as "0.5 mV".
func hasUnit(cell []byte) bool {
	cell = unquote(cell)
	unit := bytes.TrimLeft(cell, "0123456789.,+-")
	_, plain := parseNumber(cell, '.')
	return !plain && len(unit) < len(cell) && isUnit(decodeCell(trim(unit)))
}

// classify returns what a cell holds, whichever the decimal mark is.
func classify(cell []byte) content {
	if _, ok := parseMoment(unquote(cell)); ok {
		return moment
	}
	_, c := dialect{}.value(cell)
	return c
}

// tally counts the cells that hold each kind of content.
func tally(cells [][]byte) (n [contents]int) {
	for _, cell := range cells {
		n[classify(cell)]++
	}
	return n
}
