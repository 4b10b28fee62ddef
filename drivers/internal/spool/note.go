package spool

import (
	"math"
	"strconv"
	"strings"
	"unicode"

	"github.com/pulsegraph/pulsegraph/engine"
)

// maxText is the most bytes in a note's text: what WFDB's own tools can read.
const maxText = 255

// Note is an event reduced to what annotation formats can store.
type Note struct {
	Time, Duration float64 // seconds
	Text           string
	Symbol         string // a WFDB mnemonic, or empty
}

// NoteOf reduces an event of the named output. An event that was read from a file keeps its own
// "note", "symbol" and "duration". Any other is spelt out, as in "heart_rate bpm=72.5".
func NoteOf(output string, e engine.Event) Note {
	n := Note{Time: e.Time, Text: e.Text("note"), Symbol: e.Text("symbol")}
	if d := e.Number("duration"); d > 0 && d < 1e10 {
		n.Duration = d
	}
	if n.Text == "" && n.Symbol == "" {
		n.Text = spell(output, e.Fields)
	}
	n.Text = OneLine(n.Text)
	n.Text = strings.ToValidUTF8(n.Text[:min(len(n.Text), maxText)], "")
	return n
}

func spell(output string, fields []engine.Field) string {
	text := []byte(output)
	for _, f := range fields {
		text = append(text, " "+f.Name+"="...)
		switch {
		case f.Kind == engine.TextField:
			text = append(text, f.Text...)
		case f.Kind == engine.FlagField:
			text = strconv.AppendBool(text, f.Number == 1)
		case math.IsNaN(f.Number):
			text = append(text, "null"...)
		default:
			text = strconv.AppendFloat(text, f.Number, 'g', 6, 64)
		}
	}
	return string(text)
}

// OneLine replaces control characters, which these formats use as separators, with spaces.
func OneLine(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}
