// Package limit holds the bounds that the binary drivers put on what a header may claim, and
// on what they are given to write.
package limit

import (
	"errors"
	"fmt"

	"github.com/pulsegraph/pulsegraph/drivers/recording"
)

const (
	// Channels is the most signals in one recording.
	Channels = 4096

	// Frame is the most samples, over all channels, in a unit that has to be read at once.
	Frame = 1 << 22

	// Gap is the most samples that a header can declare missing from a channel. They cost nothing
	// to claim, and as much as any others to process.
	Gap = 1 << 31

	// Annotations is the most annotations in one file.
	Annotations = 2_000_000

	// Piece is about how many samples, over all channels, one Read decodes. They fit a core's cache.
	Piece = 1 << 15

	minRate, maxRate = 1e-6, 1e9 // hertz
	shortfall        = 16 << 30  // bytes
)

// Rate checks a sampling rate in hertz.
func Rate(hz float64) error {
	if hz >= minRate && hz <= maxRate {
		return nil
	}
	return fmt.Errorf("a sampling rate of %g Hz is not between %g and %g", hz, minRate, maxRate)
}

// Claim tells a file that was cut short, which is read, from one whose header is absurd.
// Both sizes are in bytes.
func Claim(claimed float64, held int64) error {
	if claimed-float64(held) <= shortfall {
		return nil
	}
	return fmt.Errorf("the header claims %.0f GiB of samples, but there are %d bytes; the header is damaged",
		claimed/(1<<30), held)
}

// Output checks that the channels can share one file.
func Output(channels []recording.Channel) error {
	if len(channels) == 0 || len(channels) > Channels {
		return fmt.Errorf("%d signals to write; a file takes from 1 to %d", len(channels), Channels)
	}
	for _, c := range channels[1:] {
		if first := channels[0]; c.Rate != first.Rate {
			return fmt.Errorf("%q is at %g Hz and %q at %g Hz; write a file for each rate", first.Name, first.Rate, c.Name, c.Rate)
		}
	}
	return nil
}

// Columns checks the argument of a Writer's Write, and returns the length of each column.
func Columns(columns [][]float64, channels int) (int, error) {
	if len(columns) != channels {
		return 0, fmt.Errorf("%d columns were given for %d channels", len(columns), channels)
	}
	for _, c := range columns {
		if len(c) != len(columns[0]) {
			return 0, errors.New("the columns differ in length")
		}
	}
	return len(columns[0]), nil
}
