// Package files opens and creates recordings in any format, choosing the driver by a file's name
// and contents.
package files

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/pulsegraph/pulsegraph/drivers/recording"
)

// Open opens a recording. A WFDB record is named with or without .hea, .dat or .mat. "-" is
// standard input, and like any file of no other format is read as text.
func Open(path string, o recording.Options) (recording.Source, error) {
	f, path, err := identify(path)
	if err != nil {
		return nil, err
	}
	return f.open(path, o)
}

// ReadAll returns the whole of the channel with the given name, or of the first when name is empty.
func ReadAll(path, name string) ([]float64, recording.Channel, error) {
	src, err := Open(path, recording.Options{})
	if err != nil {
		return nil, recording.Channel{}, err
	}
	defer src.Close()
	channels := src.Info().Channels
	index := slices.IndexFunc(channels, func(c recording.Channel) bool { return name == "" || c.Name == name })
	if index < 0 {
		names := make([]string, len(channels))
		for i, c := range channels {
			names[i] = c.Name
		}
		return nil, recording.Channel{}, fmt.Errorf("%s: no channel %q; it has %q", path, name, names)
	}
	channel := channels[index]
	var samples []float64
	piece := make([][]float64, 1)
	err = channel.Fault
	for err == nil {
		err = src.Read(piece, []int{index})
		if err == nil {
			samples = append(samples, piece[0]...)
		}
	}
	if !errors.Is(err, io.EOF) {
		return nil, channel, err
	}
	channel.Samples = int64(len(samples))
	return samples, channel, nil
}
