// Package limit holds the bounds that the binary drivers put on what a header may claim.
package limit

import "fmt"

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
