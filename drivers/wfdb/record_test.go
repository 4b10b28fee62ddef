package wfdb

import (
	"bytes"
	"encoding/binary"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mewkiz/flac"
	"github.com/mewkiz/flac/frame"
	"github.com/mewkiz/flac/meta"
	"golang.org/x/text/encoding/unicode"

	dt "github.com/pulsegraph/pulsegraph/drivers/internal/drivertest"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
)

var nan = math.NaN()

// format16 encodes samples.
func format16(samples ...int16) string {
	b, _ := binary.Append(nil, binary.LittleEndian, samples)
	return string(b)
}

// format516 encodes 0, 1, 2 and so on, in FLAC blocks of 16.
func format516(t testing.TB, blocks int) string {
	var b bytes.Buffer
	enc, err := flac.NewEncoder(&b, &meta.StreamInfo{
		BlockSizeMin: 16, BlockSizeMax: 16, SampleRate: 96000, NChannels: 1, BitsPerSample: 16, NSamples: uint64(16 * blocks),
	})
	dt.Must(t, err)
	for k := range blocks {
		sub := &frame.Subframe{SubHeader: frame.SubHeader{Pred: frame.PredVerbatim}, NSamples: 16}
		for i := range 16 {
			sub.Samples = append(sub.Samples, int32(16*k+i))
		}
		dt.Must(t, enc.WriteFrame(&frame.Frame{
			Header:    frame.Header{HasFixedBlockSize: true, BlockSize: 16, SampleRate: 96000, BitsPerSample: 16},
			Subframes: []*frame.Subframe{sub},
		}))
	}
	dt.Must(t, enc.Close())
	return b.String()
}

func ramp(from, to int) (x []float64) {
	for i := from; i < to; i++ {
		x = append(x, float64(i))
	}
	return x
}

func TestSmallRecords(t *testing.T) {
	const plain = "r 1 100 3\nr.dat 16 1/µV\n"
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(plain)
	three, compressed := format16(1, 2, 3), format516(t, 3)
	for _, c := range []struct {
		name, header, data string
		want               []float64
		warning            string
	}{
		{"byte-order mark", "\ufeff" + plain, three, ramp(1, 4), ""},
		{"UTF-16", utf16, three, ramp(1, 4), ""},
		{"old line ends and tabs", "#\rr\t1\t100\t3\r\r r.dat\t16\t1 ", three, ramp(1, 4), ""},
		{"invalid sample", plain, format16(1, -32768, 3), []float64{1, nan, 3}, ""},
		{"cut short", plain, three[:5], ramp(1, 3), "holds 2 of the 3"},
		{"empty", plain, "", nil, "holds 0 of the 3"},
		{"extra bytes", plain, three + "abc", ramp(1, 4), "3 extra bytes"},
		{"no length", "r 1 100\nr.dat 16 1", three + "a", ramp(1, 4), "1 extra bytes"},
		{"212 cut inside a pair", "r 1 100 4\nr.dat 212 1", "\x01\x00\x02\x03\x00", ramp(1, 4), "holds 3 of the 4"},
		{"skew and offset", "r 1 100 3\nr.dat 16:1+2 1", "xx" + three, []float64{2, 3, nan}, ""},
		{"skewed differences", "r 1 100 3\nr.dat 8:1 1 8 0 10", "\x00\x01\xfd", []float64{11, 8, nan}, ""},
		{"null signal", "r 1 100 2\n~ 0", "", []float64{nan, nan}, ""},
		{"FLAC with an offset", "r 1 100\nr.dat 516+20 1", compressed, ramp(20, 48), ""},
		{"FLAC cut short", "r 1 100 48\nr.dat 516 1", compressed[:len(compressed)-5], ramp(0, 32), "after 32 of 48"},
	} {
		t.Run(c.name, func(t *testing.T) {
			var w dt.Warnings
			dir := dt.Folder(t, map[string]string{"r.hea": c.header, "r.dat": c.data})
			for _, got := range dt.Read(t, open(t, dir+"/r", w.Options()), 0, 0) {
				dt.Same(t, got, c.want, 0)
			}
			w.Expect(t, c.warning)
		})
	}
}

// segments is a variable layout: a gap, both signals, a lost segment, one signal, a lost segment.
var segments = map[string]string{
	"r.hea":      "r/6 2 100 9\nlayout 0\n~ 1\na 2\nlost 1\nb 3\nlost 2",
	"layout.hea": "layout 2 100 0\n~ 0 1 8 0 0 0 0 X\n~ 0 1 8 0 0 0 0 Y",
	"a.hea":      "a 2 100 2\na.dat 16 1 8 0 0 0 0 Y\na.dat 16 1 8 0 0 0 0 X", "a.dat": format16(1, 2, 3, 4),
	"b.hea": "b 1 100 3\nb.dat 16 2(2) 8 0 0 0 0 Y", "b.dat": format16(12, 14, 16),
}

func TestSegmentsAreJoinedAndMissingOnesAreGaps(t *testing.T) {
	var w dt.Warnings
	want := [][]float64{{nan, 2, 4, nan, nan, nan, nan}, {nan, 1, 3, nan, 5, 6, 7}}
	for c, got := range dt.Read(t, open(t, dt.Folder(t, segments)+"/r", w.Options())) {
		dt.Same(t, got, want[c], 0)
	}
	w.Expect(t, "2 segments are missing")
}

func TestOneBadFileSparesTheOthers(t *testing.T) {
	dir := dt.Folder(t, map[string]string{"r.hea": "r 4 100 1\nlost.dat 16\nr.dat 16 1\nodd.dat 17\nr.hea 516", "r.dat": format16(7)})
	r := open(t, dir+"/r", recording.Options{})
	for c, want := range map[int]string{0: "beside the header", 2: "unknown storage format 17", 3: "not a FLAC file"} {
		dt.Refused(t, want, func() error { return r.Read(make([][]float64, 1), []int{c}) })
	}
	dt.Same(t, dt.Read(t, r, 1)[0], []float64{7}, 0)
}

func TestRateOverride(t *testing.T) {
	dir := dt.Folder(t, map[string]string{"r.hea": "r 1 100 1\nr.dat 16", "r.dat": "ab", "r.atr": format16(1<<valueBits|50, 0)})
	r := open(t, dir+"/r", recording.Options{Rate: 50})
	events, err := r.Annotations()
	if err != nil || r.Info().Channels[0].Rate != 50 || events[0].Time != 1 {
		t.Errorf("channels %v, annotations %v, error %v", r.Info().Channels, events, err)
	}
}

func TestCustomSymbolsAndCutAnnotations(t *testing.T) {
	note := func(text string) string {
		return format16(commentCode<<valueBits, int16(len(text))-1<<valueBits) + text + strings.Repeat("\x00", len(text)%2)
	}
	atr := note(definitionsNote) + note("42 z a pause") + note(endNote) + format16(42<<valueBits-1<<16|5) + note("lost")[:5]
	var w dt.Warnings
	events, err := readAnnotations(dt.Folder(t, map[string]string{"r.atr": atr})+"/r.atr", 10, w.Options().Warn)
	if err != nil || events[0].Text("symbol") != "z" || events[0].Time != 0.5 {
		t.Errorf("annotations %v, error %v", events, err)
	}
	w.Expect(t, "cut short")
}

func TestRefusals(t *testing.T) {
	for header, want := range map[string]string{
		"":                                       "no record line",
		"time,ecg":                               "not a WFDB header",
		"r 1000000 100":                          "number of signals",
		"r/1000000 1 100":                        "number of segments",
		"r 2 100\nr.dat 16":                      "lists 1 of 2 signals",
		"r 1 100\nr.dat 16\nr.dat 16":            "r.hea:3: more lines",
		"r 1 0\nr.dat 16":                        "rate of 0 Hz",
		"r 1 -360\nr.dat 16":                     "rate of -360 Hz",
		"r 1 NaN\nr.dat 16":                      "sampling rate",
		"r 1 62,5\nr.dat 16":                     "such as 62.5",
		"r 1 100 -5\nr.dat 16":                   "number of samples",
		"r 1 100 1000000000000\nr.dat 16":        "claims 1863 GiB",
		"r 1 100 1000000000000\nlost.dat 16":     "claims 1863 GiB",
		"r 1 100 1000000000000\n~ 0":             "no file holds",
		"r/2 1 100\nok 1\n~ 1000000000000":       "no file holds",
		"r/2 1 100\nok 1\nlost 1000000000000":    "no file holds",
		"r/1 1 100\nok 1000000000000":            "claims 1863 GiB",
		"r 1 100\nr.dat 16x999999999":            "samples in a frame",
		"r 1 100\n../r.dat 16":                   "outside the record's folder",
		"r 1 100\n/r.dat 16":                     "outside the record's folder",
		"r/1 1 100\n../ok 1":                     "outside the record's folder",
		"r/1 1 100\nr 1":                         "segments of its own",
		"r/1 1 200\nok 1":                        "its rate is 100 Hz",
		"r/1 1 100\nlost 1":                      "missing",
		"r 3 100\nr.dat 16\nok.dat 16\nr.dat 16": "consecutive",
	} {
		dir := dt.Folder(t, map[string]string{"r.hea": header, "r.dat": "ab", "ok.hea": "ok 1 100 1\nr.dat 16"})
		dt.Refused(t, want, func() error { _, err := Open(dir+"/r", recording.Options{}); return err })
	}
}

func TestHugeHeader(t *testing.T) {
	dir := dt.Folder(t, map[string]string{"r.hea": "r 1 100"})
	dt.Must(t, os.Truncate(dir+"/r.hea", 1<<30))
	dt.Refused(t, "over the limit", func() error { _, err := Open(dir+"/r", recording.Options{}); return err })
}

func TestLinks(t *testing.T) {
	files := map[string]string{"r.hea": "r 1 100 1\nr.dat 16 1", "r.dat": format16(7)}
	home, linked, astray := dt.Folder(t, files), t.TempDir(), dt.Folder(t, map[string]string{"r.hea": files["r.hea"]})
	for _, link := range []string{linked + "/r.hea", linked + "/r.dat", astray + "/r.dat"} {
		if err := os.Symlink(filepath.Join(home, filepath.Base(link)), link); err != nil {
			t.Skip(err)
		}
	}
	dt.Same(t, dt.Read(t, open(t, linked+"/r", recording.Options{}))[0], []float64{7}, 0)
	dt.Refused(t, "outside", func() error { _, err := Open(astray+"/r", recording.Options{}); return err })
}

func FuzzRecord(f *testing.F) {
	f.Add("r 2 360 3 10:00:00 01/02/2003\nr.dat 212x2:1+1 200(3)/mV 11 0 0 0 0 I\nr.dat 212", []byte("0123456789abcdef"))
	f.Add("r 1\nr.dat 8:2", []byte("01234"))
	f.Add("r 1 1 4\nr.dat 310", []byte("01234"))
	f.Add("r 1 100 32\nr.dat 516x2", []byte(format516(f, 2)))
	f.Add(segments["r.hea"], []byte{})
	dir := dt.Folder(f, segments)
	f.Fuzz(func(t *testing.T, header string, data []byte) {
		dt.Must(t, os.WriteFile(dir+"/r.hea", []byte(header), 0o600))
		dt.Must(t, os.WriteFile(dir+"/r.dat", data, 0o600))
		var w dt.Warnings
		if r, err := Open(dir+"/r", w.Options()); err == nil {
			dt.Exercise(t, r, &w)
		}
	})
}

func FuzzAnnotations(f *testing.F) {
	f.Add([]byte("\x00\x58\x17\xfc## time resolution: 500\x00\x00\xec\xff\xff\xff\xff\x01\x00\x05\x04\x01\xf4\x02\xf8\x00\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		list, _, _ := parseAnnotations(data)
		events, _ := toEvents(list, 360)
		for i, e := range events {
			if e.Text("symbol") == "" || i > 0 && !(e.Time >= events[i-1].Time) {
				t.Fatalf("annotation %d is %v", i, e)
			}
		}
	})
}
