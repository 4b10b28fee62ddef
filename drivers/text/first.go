package text

import (
	"errors"

	"github.com/pulsegraph/pulsegraph/drivers/recording"
)

// Open opens a text file, or standard input for "-".
func Open(path string, o recording.Options) (recording.Source, error) {
	return nil, errors.ErrUnsupported
}

// Create starts a CSV file, or standard output for "-".
func Create(path string, channels []recording.Channel) (recording.Writer, error) {
	return nil, errors.ErrUnsupported
}
