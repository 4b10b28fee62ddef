package text

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"time"
)

const (
	maxLine   = 16 << 20 // bytes
	maxQuoted = 4 << 10  // bytes that a quoted cell may run on past its line
)

var errClosed = fs.ErrClosed

// lines cuts an input into lines. A copy reads ahead without moving the original.
type lines struct {
	in     *input
	buf    []byte
	pos    int  // where the next line begins
	whole  int  // buf[:whole] is whole lines, each ending in a line feed
	number int  // of the last line that next returned, from 1
	count  int  // of whole lines so far
	quotes bool // a double quote has been seen

	ended bool  // all of the input is in buf
	open  bool  // the last line had no line end
	cut   error // why compressed data ended early, if it did
}

// fill waits for another piece of the input, and reports false if timeout comes first.
func (l *lines) fill(timeout <-chan time.Time) (bool, error) {
	select {
	case <-l.in.stop:
		return false, errClosed
	case <-timeout:
		return false, nil
	case chunk, ok := <-l.in.chunks:
		if !ok {
			return true, l.finish()
		}
		err := l.add(chunk)
		l.in.spare <- chunk
		return true, err
	}
}

func (l *lines) add(chunk []byte) error {
	if l.pos > 0 {
		l.buf, l.whole, l.pos = append(l.buf[:0], l.buf[l.pos:]...), l.whole-l.pos, 0
	}
	from := max(l.whole, len(l.buf)-2)
	if len(l.buf)+len(chunk) > cap(l.buf) { // append grows a long line in many more steps
		l.buf = append(make([]byte, 0, max(4*chunkSize, 2*len(l.buf)+len(chunk)+1)), l.buf...)
	}
	l.buf = append(l.buf, chunk...)
	l.quotes = l.quotes || bytes.IndexByte(chunk, '"') >= 0

	// A carriage return ends a line by itself, unless it is part of CR LF or of the CR CR LF that
	// comes of translating line ends twice.
	for rest := l.buf[from:]; ; rest = rest[1:] {
		i := bytes.IndexByte(rest, '\r')
		if i < 0 {
			break
		}
		if rest = rest[i:]; !bytes.HasPrefix([]byte("\r\r\n"), rest[:min(3, len(rest))]) && rest[1] != '\n' {
			rest[0] = '\n'
		}
	}
	if i := bytes.LastIndexByte(l.buf[from:], '\n'); i >= 0 {
		l.count += bytes.Count(l.buf[from:], []byte{'\n'})
		l.whole = from + i + 1
	}
	if len(l.buf)-l.whole > maxLine {
		return fmt.Errorf("line %d is longer than %d MiB; write one sample of each channel on a line", l.count+1, maxLine>>20)
	}
	return nil
}

func (l *lines) finish() error {
	l.ended = true
	switch err := l.in.err; {
	case errors.Is(err, io.ErrUnexpectedEOF) && l.count > 0:
		l.cut, l.buf = err, l.buf[:l.whole]
	case !errors.Is(err, io.EOF):
		return err
	case len(l.buf) > l.whole:
		l.open = l.buf[len(l.buf)-1] != '\r'
		l.buf = append(l.buf, '\n')
		l.whole = len(l.buf)
	}
	return nil
}

// next returns the next line, if all of it has arrived. The line is valid until fill is called.
func (l *lines) next() ([]byte, bool) {
	rest := l.buf[l.pos:l.whole]
	end := bytes.IndexByte(rest, '\n')
	if end < 0 {
		return nil, false
	}
	if l.quotes && endsInQuotes(rest[:end]) {
		more := rest[end:min(len(rest), end+maxQuoted)]
		if i := closingQuote(more); i >= 0 {
			l.number += bytes.Count(more[:i], []byte{'\n'})
			end += i + bytes.IndexByte(rest[end+i:], '\n')
		} else if len(more) < maxQuoted && !l.ended {
			return nil, false
		}
	}
	l.pos += end + 1
	l.number++
	for end > 0 && rest[end-1] == '\r' {
		end--
	}
	return rest[:end], true
}

// endsInQuotes reports whether a line ends inside a quoted cell.
func endsInQuotes(line []byte) bool {
	if bytes.Count(line, []byte{'"'})%2 == 0 || isComment(line) {
		return false
	}
	i := bytes.LastIndexByte(line, '"')
	return i == 0 || line[i-1] == ',' || line[i-1] == ';' || line[i-1] == '\t'
}

// closingQuote returns the position of the first double quote that is not doubled, or -1.
func closingQuote(s []byte) int {
	for i := 0; i < len(s); i++ {
		if s[i] == '"' {
			if i+1 == len(s) || s[i+1] != '"' {
				return i
			}
			i++
		}
	}
	return -1
}

// isComment also holds for the fence round a table that was copied from Markdown.
func isComment(line []byte) bool {
	line = trim(line)
	if len(line) == 0 {
		return false
	}
	switch line[0] {
	case '#':
		return !spreadsheetError().Match(line)
	case '%':
		return true
	case '/', '`':
		return len(line) > 1 && line[1] == line[0]
	}
	return false
}

// line is one line of the head: the start of the input, from which the layout is worked out.
type line struct {
	text           []byte
	offset, number int
}

// keep adds all[i] to some. While the lines kept are neighbours, as most are, it copies none.
func keep(some, all []line, i int) []line {
	if n := len(some); n == 0 || &some[n-1] == &all[i-1] {
		return all[i-n : i+1 : i+1]
	}
	return append(some, all[i])
}

const (
	headBytes    = 1 << 20
	headLines    = 1 << 15
	minHeadLines = 16 // however long they are, up to maxLine in all
)

// fillHead reads until the head is complete, and reports false if timeout comes first.
func (l *lines) fillHead(timeout <-chan time.Time) (bool, error) {
	for !l.ended && l.whole <= headBytes+maxLine && (l.whole <= headBytes || l.count < minHeadLines) {
		if ok, err := l.fill(timeout); !ok || err != nil {
			return false, err
		}
	}
	return true, nil
}

// head returns the first lines, and whether they are all that there are.
func (l *lines) head() (head []line, all bool) {
	ahead := *l
	head = make([]line, 0, min(l.count+1, headLines))
	for len(head) < headLines && (ahead.pos < headBytes || len(head) < minHeadLines) {
		offset, number := ahead.pos, ahead.number+1
		text, ok := ahead.next()
		if !ok {
			break
		}
		head = append(head, line{text, offset, number})
	}
	return head, l.ended && ahead.pos == l.whole
}
