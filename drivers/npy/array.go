package npy

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"

	"github.com/pulsegraph/pulsegraph/drivers/internal/limit"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
)

// Array is an open .npy file. It is a recording.Source.
type Array struct {
	info recording.Info
	file *os.File
	*header

	planar  bool  // each channel's samples lie together
	stated  int64 // samples of a channel, by the header
	samples int64 // and in the file
	items   int64 // in the file
	next    int64

	raw  []byte
	rows []float64
}

// Open opens a .npy file. Its channels' rate is o.Rate, and they are named "signal" when there is
// one and else "signal0", "signal1" and so on, by their index in the array.
func Open(path string, o recording.Options) (*Array, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	a := &Array{info: recording.Info{Format: "NumPy", Files: []string{path}}, file: file}
	if err := a.describe(o); err != nil {
		_ = file.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return a, nil
}

func (a *Array) describe(o recording.Options) (err error) {
	if o.Rate != 0 {
		if err := limit.Rate(o.Rate); err != nil {
			return err
		}
	}
	if a.header, err = readHeader(a.file); err != nil {
		return err
	}
	channels, err := a.chooseAxes()
	if err != nil {
		return err
	}
	if a.code == "f16" {
		a.info.Assumed = append(a.info.Assumed, "long double as x86 stores it")
	}
	stat, err := a.file.Stat()
	if err != nil {
		return err
	}
	held := stat.Size() - a.size
	if err := limit.Claim(float64(a.stated)*float64(channels)*float64(a.bytes), held); err != nil {
		return err
	}
	a.items = min(held/int64(a.bytes), a.stated*channels)
	a.samples = a.items / channels
	if a.planar {
		a.samples = min(a.items, a.stated)
	}
	if extra := held - a.stated*channels*int64(a.bytes); extra < 0 && o.Warn != nil {
		o.Warn(fmt.Sprintf("%s: cut short: it holds %d of the %d values in the header", a.file.Name(), a.items, a.stated*channels))
	} else if extra > 0 && o.Warn != nil {
		o.Warn(fmt.Sprintf("%s: ignoring %d extra bytes after the last sample", a.file.Name(), extra))
	}
	for i := range channels {
		c := recording.Channel{Name: "signal", Rate: o.Rate, Samples: a.samples}
		if channels > 1 {
			c.Name += fmt.Sprint(i)
		}
		a.info.Channels = append(a.info.Channels, c)
	}
	return nil
}

// chooseAxes decides which axis is time, and returns the number of channels.
func (a *Array) chooseAxes() (int64, error) {
	axes := slices.DeleteFunc(slices.Clone(a.shape), func(n int64) bool { return n == 1 })
	if len(axes) > 2 {
		return 0, fmt.Errorf("the array has %d dimensions; reshape it to (samples, channels)", len(a.shape))
	}
	axes = append(axes, 1, 1)
	time, channels := 0, axes[1]
	if axes[1] > 1 && axes[1] > axes[0] && axes[0] > 0 || axes[1] == 0 {
		time, channels = 1, axes[0]
	}
	if channels == 0 || channels > limit.Channels {
		return 0, fmt.Errorf("the array has %d channels; it must have from 1 to %d", channels, limit.Channels)
	}
	a.stated = axes[time]
	a.planar = channels == 1 || a.fortran == (time == 0)
	if len(a.shape) > 1 {
		a.info.Assumed = append(a.info.Assumed,
			fmt.Sprintf("time runs along axis %d, of length %d", slices.Index(a.shape, a.stated), a.stated))
	}
	return channels, nil
}

// Info describes the array.
func (a *Array) Info() *recording.Info { return &a.info }

// Section returns a source that begins at a sample, and that one other goroutine may read. It lasts
// until the array is closed, and is not closed itself.
func (a *Array) Section(first int64) recording.Source {
	section := *a
	section.next, section.raw, section.rows = first, nil, nil
	return &section
}

// Read implements recording.Source.
func (a *Array) Read(dst [][]float64, channels []int) error {
	width := len(a.info.Channels)
	if a.planar {
		width = max(1, len(channels))
	}
	n := int(max(0, min(a.samples-a.next, int64(limit.Piece/width+1))))
	for i := range channels {
		dst[i] = resize(dst[i], n)
	}
	if n == 0 {
		return io.EOF
	}
	first := a.next
	a.next += int64(n)
	if a.planar {
		for i, c := range channels {
			if err := a.fill(dst[i], int64(c)*a.stated+first); err != nil {
				return err
			}
		}
		return nil
	}
	a.rows = resize(a.rows, n*width)
	if err := a.fill(a.rows, first*int64(width)); err != nil {
		return err
	}
	for i, c := range channels {
		column, rows := dst[i], a.rows[c:]
		for k := range column {
			column[k] = rows[k*width]
		}
	}
	return nil
}

// fill reads the items from the given one on. Those past the file's end are NaN.
func (a *Array) fill(dst []float64, first int64) (err error) {
	n := int(max(0, min(int64(len(dst)), a.items-first)))
	for i := n; i < len(dst); i++ {
		dst[i] = math.NaN()
	}
	offset := a.size + first*int64(a.bytes)
	if a.native() {
		_, err = a.file.ReadAt(bytesOf(dst[:n]), offset)
	} else {
		a.raw = resize(a.raw, n*a.bytes)
		_, err = a.file.ReadAt(a.raw, offset)
		a.decode(dst[:n], a.raw)
	}
	if errors.Is(err, io.EOF) {
		return fmt.Errorf("%s: the file shrank while it was being read", a.file.Name())
	}
	return err
}

func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// Close releases the file.
func (a *Array) Close() error { return a.file.Close() }
