package wfdb

import (
	"compress/gzip"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"testing"
	"time"

	dt "github.com/pulsegraph/pulsegraph/drivers/internal/drivertest"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
)

func shared(t *testing.T, name string) string { return need.Data(t, "formats/wfdb") + "/" + name }

func open(t *testing.T, path string, o recording.Options) *Record {
	t.Helper()
	r, err := Open(path, o)
	dt.Must(t, err)
	return r
}

func target(t *testing.T, name string) string {
	text := dt.Content(t, shared(t, "target-output/"+name))
	if !strings.HasSuffix(name, ".gz") {
		return text
	}
	r, err := gzip.NewReader(strings.NewReader(text))
	dt.Must(t, err)
	data, err := io.ReadAll(r)
	dt.Must(t, err)
	return string(data)
}

// The oracle is the output of the WFDB package's rdsamp.
func TestSamplesEqualRdsamp(t *testing.T) {
	for _, c := range []struct {
		target, record string
		from           int // frame
		channels       []int
		physical, high bool // rdsamp's -P and -H
	}{
		{target: "1a", record: "test01_00s"},
		{target: "1b", record: "a103l.mat", from: 50 * 250, channels: []int{2, 0}, physical: true},
		{target: "1c", record: "a103l-no-len", from: 80 * 250, channels: []int{0, 1}},
		{target: "1d", record: "3000003_0003.dat", from: 125, channels: []int{1}, physical: true},
		{target: "1f.gz", record: "binformats.hea"},
		{target: "flac.gz", record: "flacformats"},
		{target: "2b", record: "100", from: 1, channels: []int{1}},
		{target: "2c", record: "100_3chan", physical: true},
		{target: "2d", record: "310derive", from: 2},
		{target: "2e", record: "311derive", from: 1, physical: true},
		{target: "4a", record: "test01_00s_skewframe"},
		{target: "4c", record: "03700181", from: 8 * 125, channels: []int{0, 2}, physical: true},
		{target: "4d", record: "test01_00s_skewframe", physical: true, high: true},
		{target: "multi-fixed-c", record: "multi-segment/fixed1/v102s", from: 70000, channels: []int{1, 0, 3}, physical: true},
		{target: "multi-fixed-d.gz", record: "multi-segment/041s/041s", channels: []int{3, 2, 1}, high: true},
		{target: "multi-variable-d", record: "multi-segment/p000878/p000878-2137-10-26-16-57", from: 3550, channels: []int{0, 1}},
	} {
		t.Run(c.target, func(t *testing.T) {
			r := open(t, shared(t, c.record), recording.Options{})
			got := dt.Read(t, r, c.channels...)
			lines := strings.Split(strings.TrimSpace(target(t, "record-"+c.target)), "\n")
			for k, x := range got {
				channel, fastest := k, 1
				if c.channels != nil {
					channel = c.channels[k]
				}
				if n := r.Info().Channels[channel].Samples; n != int64(len(x)) {
					t.Errorf("channel %d announced %d samples and gave %d", channel, n, len(x))
				}
				for _, n := range r.perFrame {
					fastest = max(fastest, n)
				}
				p, n := lastPlace(r, channel), r.perFrame[channel]
				for row, line := range lines {
					// With -H rdsamp repeats the slower signals. Without, it averages a frame to a whole level.
					part, tolerance := x[min((c.from+row)*n, len(x)-n):][:n], 1e-4+float64(min(n-1, 1))
					if c.high {
						part, tolerance = x[row*n/fastest:][:1], 1e-4
					}
					level := 0.0
					for _, v := range part {
						level += (v*p.gain + float64(p.baseline)) / float64(len(part))
					}
					want, err := strconv.ParseFloat(strings.Fields(line)[k], 64)
					if c.physical {
						want, tolerance = want*p.gain+float64(p.baseline), tolerance+1e-8*p.gain
					}
					if err != nil || want == -32768 && !c.physical || want == -math.Ldexp(1, p.in.storage.bits-1) {
						want = math.NaN()
					}
					if math.IsNaN(level) != math.IsNaN(want) || math.Abs(level-want) > tolerance {
						t.Fatalf("row %d of channel %d is level %v, want %v", row, channel, level, want)
					}
				}
			}
		})
	}
}

func lastPlace(r *Record, channel int) place {
	return r.stretches[len(r.stretches)-1].places[channel]
}

// A header's checksum is a second oracle, for the records that rdsamp's output does not cover.
func TestSamplesMatchChecksums(t *testing.T) {
	for _, name := range []string{
		"310derive_2", "310derive_3", "311derive_2", "311derive_3", "311derive_4", "100_3chan",
		"mixedsignals", "s0010_re", "test01_00s_frame", "v102s", "multi-segment/s25047/s25047-2704-05-04-10-44n",
	} {
		var w dt.Warnings
		r := open(t, shared(t, name), w.Options())
		lines := strings.Split(dt.Content(t, r.path), "\n")[1:]
		for c, x := range dt.Read(t, r) {
			p, sum := lastPlace(r, c), 0
			for _, v := range x {
				if math.IsNaN(v) {
					sum -= 1 << (p.in.storage.bits - 1)
				} else {
					sum += int(math.Round(v*p.gain)) + int(p.baseline)
				}
			}
			if want, _ := strconv.Atoi(strings.Fields(lines[c])[6]); int16(sum) != int16(want) {
				t.Errorf("%s: channel %d sums to %d, want %d", name, c, int16(sum), int16(want))
			}
		}
		w.Expect(t, "")
	}
}

func TestInfo(t *testing.T) {
	info := open(t, shared(t, "03700181"), recording.Options{}).Info()
	if got, want := fmt.Sprint(info.Channels), "[{MCL1 mV 500 300000 <nil>} {ABP mmHg 125 75000 <nil>} {RESP mV 125 75000 <nil>}]"; got != want {
		t.Errorf("channels %s, want %s", got, want)
	}
	if want := time.Date(1994, 8, 15, 17, 27, 45, 0, time.UTC); !info.Start.Equal(want) || len(info.Files) != 2 {
		t.Errorf("start %v, files %v", info.Start, info.Files)
	}
}

// The oracle is the output of the WFDB package's rdann.
func TestAnnotationsEqualRdann(t *testing.T) {
	for name, file := range map[string]string{"ann-1": "100.atr", "ann-2": "12726.anI", "ann-3": "1003.atr"} {
		events, err := ReadAnnotations(shared(t, file), 360)
		dt.Must(t, err)
		lines := strings.Split(strings.TrimSuffix(target(t, name), "\n"), "\n")
		if len(events) != len(lines) {
			t.Fatalf("%s: %d annotations, want %d", file, len(events), len(lines))
		}
		for i, e := range events {
			number := func(name string) float64 {
				if v := e.Number(name); !math.IsNaN(v) {
					return v
				}
				return 0
			}
			got := fmt.Sprintln(math.Round(e.Time*360), e.Text("symbol"), number("subtype"), number("channel"), number("number"), e.Text("note"))
			if strings.Join(strings.Fields(got), " ") != strings.Join(strings.Fields(lines[i])[1:], " ") {
				t.Fatalf("%s: annotation %q, want %q", file, got, lines[i])
			}
		}
	}
}

func TestBeatsAndTimeResolution(t *testing.T) {
	events, err := open(t, shared(t, "100"), recording.Options{}).Annotations()
	dt.Must(t, err)
	beats := 0
	for _, e := range events {
		if e.Flag("beat") {
			beats++
		}
	}
	if beats != 2273 {
		t.Errorf("%d beats in record 100, want 2273", beats)
	}
	// This file counts at 500 Hz in a record of 125 frames a second, and ten minutes long.
	events, err = ReadAnnotations(shared(t, "03700181.gqrsh"), 125)
	dt.Must(t, err)
	if last := events[len(events)-1].Time; last < 598 || last > 600 {
		t.Errorf("the last beat is at %v s", last)
	}
}
