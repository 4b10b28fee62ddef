package edf

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/internal/limit"
)

const maxRuns = 1_000_000

// run is a series of data records with no jump between them.
type run struct {
	first int64   // data record
	at    float64 // when it starts, in records' durations from the first sample
}

// start returns the index of a signal's first sample in the run.
func (r run) start(s *signal) int64 { return int64(math.Round(r.at * float64(s.perRecord))) }

// begunRecords counts the data records, with a last one that is cut short.
func (f *File) begunRecords() int64 {
	return (f.dataBytes + int64(f.recordBytes) - 1) / int64(f.recordBytes)
}

// findRuns places the data records in time.
func (f *File) findRuns() error {
	f.runs = []run{{}}
	if origin := f.onset(0); !math.IsNaN(origin) {
		f.origin = origin
		if !f.start.IsZero() && math.Abs(origin) < 1e9 {
			f.info.Start = f.start.Add(time.Duration(math.Round(origin * 1e9)))
		}
	}
	fastest := 0.0 // samples in a record
	for _, s := range f.signals {
		fastest = max(fastest, float64(s.perRecord))
	}
	records := f.dataBytes / int64(f.recordBytes)
	if fastest == 0 || f.duration <= 0 {
		return nil
	}
	if !strings.HasSuffix(f.format, "+D") {
		if last := max(0, records-1); math.Abs((f.onset(last)-f.origin)/f.duration-float64(last)) >= 1 {
			f.warn(fmt.Sprintf("%s: read as continuous, as its header says, though the times of its data records jump", f.path))
		}
		return nil
	}
	if len(f.notes) == 0 {
		return errors.New("it is marked discontinuous, but has no annotation signal to time its data records")
	}
	for record := range f.begunRecords() {
		onset := f.onset(record)
		if math.IsNaN(onset) && record == records {
			f.dataBytes = records * int64(f.recordBytes) // the cut took the time of the last samples
			break
		}
		last := f.runs[len(f.runs)-1]
		at := (onset - f.origin) / f.duration
		switch jump := (at - last.at - float64(record-last.first)) * fastest; {
		case math.IsNaN(jump):
			return fmt.Errorf("data record %d does not say when it starts, as it must in a discontinuous file", record+1)
		case jump < -0.5:
			return fmt.Errorf("data record %d starts at %g s, before the one before it ends", record+1, onset)
		case (at-float64(record))*fastest > limit.Gap:
			return fmt.Errorf("data record %d starts at %g s, so the gaps exceed the limit of %d samples", record+1, onset, int64(limit.Gap))
		case jump > 0.5 && len(f.runs) == maxRuns:
			return fmt.Errorf("more than the limit of %d jumps in time", maxRuns)
		case jump > 0.5:
			f.runs = append(f.runs, run{record, at})
		}
	}
	return nil
}

// length returns how many samples a signal has, gaps included.
func (f *File) length(s *signal) int64 {
	last := f.runs[len(f.runs)-1]
	records, rest := f.dataBytes/int64(f.recordBytes), int(f.dataBytes%int64(f.recordBytes))
	n := last.start(s) + (records-last.first)*int64(s.perRecord)
	n += int64(max(0, min(s.perRecord, (rest-s.offset)/f.sampleBytes)))
	// Another tool may have cut or joined our file and kept the mark: it can only remove padding.
	if s.ownSamples >= 0 && n-max(s.ownSamples, 1) < int64(s.perRecord) {
		n = min(n, s.ownSamples)
	}
	return n
}
