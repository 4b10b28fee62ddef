// Package recording is what the file and sensor drivers have in common: a source of channels, and
// a writer of them.
package recording

import (
	"errors"
	"time"

	"github.com/pulsegraph/pulsegraph/engine"
)

// ErrUsage matches the errors of a request that is wrong whatever the data. The command exits with
// status 2 for those.
var ErrUsage = errors.New("wrong usage")

// Channel describes one signal of a recording.
type Channel struct {
	Name    string
	Unit    string  // empty when unknown
	Rate    float64 // hertz; 0 when the recording does not say and Options.Rate is not set
	Samples int64   // gaps included; -1 when only reading to the end would tell
	Fault   error   // why this channel alone cannot be read, if it cannot
}

// Info describes a recording. All its channels begin at one moment.
type Info struct {
	Format   string // such as "WFDB" or "EDF+D"
	Channels []Channel
	Start    time.Time // wall clock at the first sample; zero when unknown
	Assumed  []string  // what the driver worked out or assumed, a phrase each
	Files    []string  // every file that it reads, so that no output replaces one
	Live     bool      // samples arrive in real time, and there may be no end
}

// Options are what a user can tell a driver.
type Options struct {
	Rate float64              // hertz; takes the place of the recording's own, when not 0
	Warn func(message string) // hears of damage that was worked around; may be nil

	// The rest settle what a text file leaves open. Each is worked out when it is empty.
	Separator  string // one character, or "comma", "semicolon", "tab" or "space"
	Decimal    string // "point" or "comma"
	Encoding   string // such as "utf-16le" or "windows-1251"
	TimeColumn string // a column's name, its position from 1, or "none"
	TimeUnit   string // "s", "ms", "us", "ns", "min", "h", "days" or "samples"
}

// Source is an open recording or sensor, read once from start to end in bounded memory.
type Source interface {
	Info() *Info

	// Read replaces each dst[i] with the next samples of the channel at position channels[i] in
	// Info.Channels, reusing its capacity. Every call names the same channels, and one may be named
	// twice. The pieces cover about the same stretch of time. A missing sample is NaN. A live source
	// returns as soon as it has anything. After the last samples it returns io.EOF, with none.
	Read(dst [][]float64, channels []int) error

	// Close releases the source. It may be called from another goroutine to interrupt a live Read.
	Close() error
}

// Annotated is a Source that also holds annotations, such as labelled beats.
type Annotated interface {
	// Annotations returns them in order of time, in seconds from the recording's start.
	Annotations() ([]engine.Event, error)
}

// Writer stores signals of one rate. Nothing appears under the output's name before Commit.
type Writer interface {
	// Write appends the same number of samples to every channel.
	Write(columns [][]float64) error

	// Commit completes the output and puts it in place.
	Commit() error

	// Abort discards the output and leaves an older one as it was. After Commit it does nothing.
	Abort()
}

// Annotator is a Writer that can also store events, each under the name of the output it came from.
type Annotator interface {
	Annotate(output string, e engine.Event) error
}
