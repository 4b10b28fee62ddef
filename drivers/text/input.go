package text

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const chunkSize = 64 << 10

// input unpacks and decodes a stream on a goroutine of its own, so that a reader can tell when a
// pipe has nothing more for now, and can be interrupted while it waits.
type input struct {
	chunks chan []byte // closed at the end, once err is set
	spare  chan []byte
	err    error
	notes  []string // what decoding found; complete before the first chunk

	stop  chan struct{}
	close func() error
}

func newInput(r io.ReadCloser, enc encoding.Encoding) *input {
	const buffers = 4
	in := &input{
		chunks: make(chan []byte, buffers),
		spare:  make(chan []byte, buffers),
		stop:   make(chan struct{}),
	}
	for range buffers {
		in.spare <- nil
	}
	in.close = sync.OnceValue(func() error {
		close(in.stop)
		return r.Close()
	})
	go func() {
		defer close(in.chunks)
		in.err = in.pump(r, enc)
	}()
	return in
}

func (in *input) pump(r io.Reader, enc encoding.Encoding) error {
	r, err := in.decode(r, enc)
	for err == nil {
		select {
		case <-in.stop:
			return errClosed
		case chunk := <-in.spare:
			if chunk == nil {
				chunk = make([]byte, chunkSize)
			}
			var n int
			n, err = r.Read(chunk[:chunkSize])
			in.chunks <- chunk[:n]
		}
	}
	return err
}

// byteOrderMarks has UTF-32 first, since its little-endian mark begins as UTF-16's does.
var byteOrderMarks = []struct {
	mark, name string
	encoding   encoding.Encoding
}{
	{"\xff\xfe\x00\x00", "UTF-32", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{"\x00\x00\xfe\xff", "UTF-32", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{"\xff\xfe", "UTF-16", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
	{"\xfe\xff", "UTF-16", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
	{"\xef\xbb\xbf", "UTF-8", encoding.Nop},
}

// decode returns the text of r. Text in no known encoding passes unchanged: see [decodeCell].
func (in *input) decode(r io.Reader, enc encoding.Encoding) (io.Reader, error) {
	buffered, start, err := peek(r)
	if bytes.HasPrefix(start, []byte("\x1f\x8b")) {
		if r, err = gzip.NewReader(buffered); err != nil {
			return nil, fmt.Errorf("damaged gzip data: %w", err)
		}
		in.notes = append(in.notes, "compressed with gzip")
		buffered, start, err = peek(r)
	}
	if err != nil {
		return nil, err
	}
	for _, b := range byteOrderMarks {
		if bytes.HasPrefix(start, []byte(b.mark)) {
			in.notes = append(in.notes, b.name+", from its byte-order mark")
			_, err := buffered.Discard(len(b.mark))
			return b.encoding.NewDecoder().Reader(buffered), err
		}
	}
	var zeros [2]int
	for i, c := range start {
		if c == 0 {
			zeros[i%2]++
		}
	}
	switch often := len(start) / 4; {
	case enc != nil:
	case bytes.HasPrefix(start, []byte("PK\x03\x04")), bytes.HasPrefix(start, []byte("\xd0\xcf\x11\xe0")):
		return nil, errors.New("this is a workbook or a zip archive, not text; save the sheet as CSV, or unpack the archive")
	case zeros[0]+zeros[1] == 0:
		return buffered, nil
	case min(zeros[0], zeros[1]) <= often/8 && max(zeros[0], zeros[1]) > often:
		in.notes = append(in.notes, "UTF-16, from its zero bytes")
		enc = unicode.UTF16(unicode.Endianness(zeros[1] > zeros[0]), unicode.IgnoreBOM)
	default:
		return nil, errors.New("this is binary data, not text; export it as CSV, or pass --encoding if it is text")
	}
	return enc.NewDecoder().Reader(buffered), nil
}

// peek returns the first bytes of r: four or more unless it is shorter, without waiting for others.
func peek(r io.Reader) (*bufio.Reader, []byte, error) {
	buffered := bufio.NewReader(r)
	if _, err := buffered.Peek(4); err != nil && !errors.Is(err, io.EOF) {
		return nil, nil, err
	}
	start, err := buffered.Peek(min(buffered.Buffered(), 256))
	return buffered, start, err
}

// findEncoding returns nil for an empty name.
func findEncoding(name string) (encoding.Encoding, error) {
	if name == "" {
		return nil, nil
	}
	name = strings.ToLower(name)
	for _, label := range []string{name, strings.ReplaceAll(name, "-", ""), strings.Replace(name, "utf", "utf-", 1)} {
		if enc, err := htmlindex.Get(label); err == nil {
			return enc, nil
		}
	}
	return nil, fmt.Errorf("unknown encoding %q; give --encoding a name such as utf-8, utf-16le, windows-1251 or gbk", name)
}
