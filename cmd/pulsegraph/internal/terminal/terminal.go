// Package terminal writes messages, tables and progress for the person who runs a command.
package terminal

import (
	"fmt"
	"io"
	"os"
	"strings"
	"text/tabwriter"
	"time"

	"golang.org/x/term"
)

// Printable keeps text from a file or a sensor from driving the terminal.
func Printable(text string) string {
	return strings.Map(func(c rune) rune {
		if c < ' ' || c >= 0x7f && c < 0xa0 {
			return '?'
		}
		return c
	}, text)
}

// Note writes a library's message to standard error. It may hold text from a file.
func Note(message string) {
	lines := strings.Split(message, "\n")
	for i, line := range lines {
		lines[i] = Printable(line)
	}
	fmt.Fprintln(os.Stderr, strings.Join(lines, "\n"))
}

// Warn is Note for a warning.
func Warn(message string) { Note("warning: " + message) }

// Table prints tab-separated text to standard output, in aligned columns.
func Table(write func(w io.Writer)) error {
	w := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	write(w)
	return w.Flush()
}

// Is reports whether a file is a terminal.
func Is(file *os.File) bool { return term.IsTerminal(int(file.Fd())) }

// Progress shows how far a long job has come: as a bar on a terminal, and elsewhere as a line now
// and then.
type Progress struct {
	start, shown time.Time
	bar          bool
}

// NewProgress starts the clock.
func NewProgress() *Progress {
	now := time.Now()
	return &Progress{start: now, shown: now, bar: Is(os.Stderr)}
}

// Show takes the count of runs that are done, from 1.
func (p *Progress) Show(done, total int) {
	const width = 30 // characters of the bar
	interval := 5 * time.Second
	if p.bar {
		interval = 200 * time.Millisecond
	}
	if time.Since(p.shown) < interval {
		return
	}
	p.shown = time.Now()
	left := time.Since(p.start) / time.Duration(done) * time.Duration(total-done)
	status := fmt.Sprintf("%d of %d runs, about %v left", done, total, left.Round(time.Second))
	if !p.bar {
		Note(status)
		return
	}
	filled := width * done / total
	fmt.Fprintf(os.Stderr, "\r[%s%s] %-44s", strings.Repeat("#", filled), strings.Repeat("-", width-filled), status)
}

// Erase clears the bar, to make way for other text.
func (p *Progress) Erase() {
	if p.bar && p.shown != p.start {
		fmt.Fprintf(os.Stderr, "\r%78s\r", "")
	}
}
