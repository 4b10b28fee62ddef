package wfdb

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/pulsegraph/pulsegraph/drivers/internal/limit"
)

// signalFile is one file of interleaved signals.
type signalFile struct {
	path    string
	storage *storage
	signals []signal
	width   int   // samples in a frame
	frames  int64 // whole frames that it holds
	fault   error // why it cannot be read
}

// place says where a signal's samples are.
type place struct {
	*signal
	in     *signalFile // nil when the signal is not stored
	column int         // of its first sample in a frame
}

// segment is what one header with signal lines describes.
type segment struct {
	places []place
	files  []*signalFile
	frames int64
}

// newSegment finds and measures the signal files of h, which should hold the given number of
// frames, or any number if that is 0.
func newSegment(h *header, frames int64, dir folder, warn func(string)) (*segment, error) {
	s := &segment{frames: frames}
	seen := map[string]bool{}
	var file *signalFile
	width := 0
	for i := range h.signals {
		sig := &h.signals[i]
		if width += sig.perFrame; width > limit.Frame {
			return nil, fmt.Errorf("a frame has more than the limit of %d samples", limit.Frame)
		}
		if sig.format == 0 || sig.file == nothing {
			s.places = append(s.places, place{signal: sig})
			continue
		}
		if file == nil || sig.file != file.signals[0].file {
			if seen[sig.file] {
				return nil, fmt.Errorf("the signals of %.80q are not on consecutive lines", sig.file)
			}
			seen[sig.file] = true
			path, err := dir.locate(sig.file)
			if err != nil {
				return nil, err
			}
			file = &signalFile{path: path, storage: storages[sig.format]}
			s.files = append(s.files, file)
		}
		s.places = append(s.places, place{sig, file, file.width})
		file.signals = append(file.signals, *sig)
		file.width += sig.perFrame
	}
	return s, s.measure(warn)
}

// measure sets the segment's length to that of its longest file, or to what the header says if
// that is less.
func (s *segment) measure(warn func(string)) error {
	longest := int64(-1)
	for _, f := range s.files {
		var size int64
		size, f.fault = f.measure()
		if f.fault != nil || f.frames < s.frames {
			const bytesPerSample = 2 // near enough to tell an absurd claim
			if err := limit.Claim(float64(s.frames)*float64(f.width)*bytesPerSample, size); err != nil {
				return err
			}
		}
		if f.fault != nil {
			continue
		}
		if f.frames < s.frames {
			warn(fmt.Sprintf("%s: cut short: it holds %d of the %d samples in the header", f.path, f.frames, s.frames))
		} else if s.frames > 0 {
			f.frames = s.frames
		}
		if !f.storage.compressed() && f.frames >= s.frames {
			if extra := size - f.signals[0].offset - f.storage.bytesFor(f.frames*int64(f.width)); extra > 0 {
				warn(fmt.Sprintf("%s: ignoring %d extra bytes after the last sample", f.path, extra))
			}
		}
		longest = max(longest, f.frames)
	}
	if longest >= 0 {
		s.frames = longest
	}
	return nil
}

// measure counts the file's frames and returns its size in bytes.
func (f *signalFile) measure() (int64, error) {
	first := f.signals[0]
	if f.storage == nil {
		return 0, fmt.Errorf("%s: unknown storage format %d", f.path, first.format)
	}
	for _, s := range f.signals {
		if s.format != first.format || f.storage.compressed() && s.perFrame != first.perFrame {
			return 0, fmt.Errorf("%s: the header gives its signals different storage formats", f.path)
		}
	}
	size, err := regularSize(f.path)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, fmt.Errorf("%w; put this signal file beside the header", err)
	} else if err != nil {
		return 0, err
	}
	if !f.storage.compressed() {
		f.frames = f.storage.samplesIn(max(0, size-first.offset)) / int64(f.width)
		return size, nil
	}
	file, err := os.Open(f.path)
	if err != nil {
		return size, err
	}
	defer file.Close()
	r, err := newFLACReader(file, f)
	if err == nil {
		f.frames = r.frames(size)
	}
	return size, err
}
