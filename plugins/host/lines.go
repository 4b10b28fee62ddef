package host

import (
	"bytes"
	"log/slog"
	"time"
)

// Limits on what a plugin can put in the log.
const (
	longestLine    = 2000 // bytes
	linesPerSecond = 200
)

// lines logs one of a plugin's output streams, a line at a time.
type lines struct {
	log   *slog.Logger
	first chan<- string // if set, takes the first line instead of the log

	opening string // that first line
	line    []byte
	since   time.Time
	count   int // lines since then
}

func (l *lines) Write(p []byte) (int, error) {
	for part := range bytes.Lines(p) {
		l.line = append(l.line, part[:min(len(part), longestLine-len(l.line))]...)
		if part[len(part)-1] == '\n' {
			l.flush()
		}
	}
	return len(p), nil
}

func (l *lines) flush() {
	text := string(bytes.TrimRight(l.line, "\r\n"))
	l.line = l.line[:0]
	if text == "" {
		return
	}
	if l.first != nil {
		l.first <- text
		l.first, l.opening = nil, text
		return
	}
	if time.Since(l.since) > time.Second {
		l.since, l.count = time.Now(), 0
	}
	if l.count++; l.count <= linesPerSecond {
		l.log.Info(text)
	} else if l.count == linesPerSecond+1 {
		l.log.Warn("it prints too much; dropping lines for the rest of this second")
	}
}
