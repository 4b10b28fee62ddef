package edf

import (
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	dt "github.com/pulsegraph/pulsegraph/drivers/internal/drivertest"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
)

var nan = math.NaN()

// mneScript reads each channel alone, since MNE resamples all that it reads to the highest rate.
const mneScript = `
import base64, json, sys, mne
mne.set_log_level("ERROR")
def describe(path):
    read = mne.io.read_raw_bdf if path.endswith("bdf") else mne.io.read_raw_edf
    if open(path, "rb").read(256)[252:].strip() == b"1":
        notes, channels = mne.read_annotations(path), []
    else:
        whole = read(path, stim_channel=None)
        notes, channels = whole.annotations, []
        for name in whole.ch_names:
            raw = read(path, include=[name], stim_channel=None)
            channels.append(dict(name=name, rate=raw.info["sfreq"], samples=base64.b64encode(raw.get_data()[0].astype("<f8")).decode()))
    return dict(channels=channels, notes=[dict(time=n["onset"], duration=n["duration"], text=n["description"]) for n in notes])
json.dump([describe(path) for path in json.load(sys.stdin)], sys.stdout)
`

// doubles come as base64, which is quicker than decimals.
type doubles []float64

func (d *doubles) UnmarshalText(text []byte) error {
	data, err := base64.StdEncoding.AppendDecode(nil, text)
	if err == nil {
		*d = make(doubles, len(data)/8)
		_, err = binary.Decode(data, binary.LittleEndian, *d)
	}
	return err
}

type mneFile struct {
	Channels []struct {
		Name    string
		Rate    float64
		Samples doubles // in volts where the unit is mV or uV
	}
	Notes []struct {
		Time, Duration float64
		Text           string
	}
}

func open(t *testing.T, path string, o recording.Options) *File {
	t.Helper()
	f, err := Open(path, o)
	dt.Must(t, err)
	return f
}

func TestEqualsMNE(t *testing.T) {
	paths, _ := filepath.Glob(need.Data(t, "formats/edf") + "/*.?df")
	var oracle []mneFile
	need.Python(t, mneScript, paths, &oracle)
	for i, want := range oracle {
		t.Run(filepath.Base(paths[i]), func(t *testing.T) {
			var w dt.Warnings
			f := open(t, paths[i], w.Options())
			events, err := f.Annotations()
			dt.Must(t, err)
			channels := f.Info().Channels
			if len(events) != len(want.Notes) || len(channels) != len(want.Channels) {
				t.Fatalf("%d annotations and %d channels, want %d and %d", len(events), len(channels), len(want.Notes), len(want.Channels))
			}
			unmatched := map[string]int{} // MNE orders annotations of one time by their duration
			for k, e := range events {
				n, duration := want.Notes[k], e.Number("duration")
				if math.IsNaN(duration) {
					duration = 0
				}
				unmatched[fmt.Sprintf("%.4f %.4f %s", e.Time, duration, e.Text("note"))]++
				unmatched[fmt.Sprintf("%.4f %.4f %s", n.Time, n.Duration, n.Text)]--
			}
			for note, count := range unmatched {
				if count != 0 {
					t.Errorf("annotation %q comes %+d times", note, count)
				}
			}
			for c, got := range dt.Read(t, f) {
				ours, theirs := channels[c], want.Channels[c]
				if ours.Name != theirs.Name || ours.Rate != theirs.Rate || ours.Samples != int64(len(got)) {
					t.Errorf("channel %v, want %s at %v Hz", ours, theirs.Name, theirs.Rate)
				}
				for k := range got {
					if volts, ok := map[string]float64{"uV": 1e-6, "mV": 1e-3}[ours.Unit]; ok {
						theirs.Samples[k] /= volts
					}
				}
				dt.Same(t, got, theirs.Samples, 1e-9)
			}
			w.Expect(t, "")
		})
	}
}

// sample is a small EDF+D file in parts that a test can spoil. In each data record channel A has two
// samples and B has one, and together they count up from 1.
type sample struct {
	file    []string
	signals [][]string
	onsets  []string
}

func newSample(onsets ...string) *sample {
	signal := func(label, perRecord string) []string {
		return []string{label, "", "mV", "0", "100", "0", "100", "", perRecord, ""}
	}
	return &sample{
		file:    []string{"0", "X", "X", "01.02.84", "03.04.05", "1024", "EDF+D", fmt.Sprint(len(onsets)), "1", "3"},
		signals: [][]string{signal("A", "2"), signal("B", "1"), signal("EDF Annotations", "12")},
		onsets:  onsets,
	}
}

func (s *sample) bytes() []byte {
	b := appendFields(appendFields(nil, fileWidths, s.file), signalWidths, s.signals...)
	for i, onset := range s.onsets {
		b, _ = binary.Append(b, binary.LittleEndian, []int16{int16(3*i + 1), int16(3*i + 2), int16(3*i + 3)})
		b = append(b, (onset + "\x14\x14" + strings.Repeat("\x00", 24))[:24]...)
	}
	return b
}

func save(t *testing.T, data []byte) string {
	return dt.Folder(t, map[string]string{"r.edf": string(data)}) + "/r.edf"
}

func TestJumpIsAGap(t *testing.T) {
	f := open(t, save(t, newSample("+0.5", "+1.5", "+4.5").bytes()), recording.Options{})
	got := dt.Read(t, f, 1, 0)
	dt.Same(t, got[0], []float64{3, 6, nan, nan, 9}, 0)
	dt.Same(t, got[1], []float64{1, 2, 4, 5, nan, nan, nan, nan, 7, 8}, 0)
	if info := f.Info(); info.Format != "EDF+D" || !info.Start.Equal(time.Date(2084, 2, 1, 3, 4, 5, 5e8, time.UTC)) {
		t.Errorf("%s from %v", info.Format, info.Start)
	}
}

func TestLongGapComesInPieces(t *testing.T) {
	f := open(t, save(t, newSample("+0", "+100000").bytes()), recording.Options{})
	got := dt.Read(t, f, 0)[0]
	dt.Same(t, got[199_999:], []float64{nan, 4, 5}, 0)
}

func TestBadChannelIsRefusedAlone(t *testing.T) {
	for field, value := range map[int]string{digitalMinField: "100", physicalMaxField: "0", physicalMinField: "low"} {
		s := newSample("+0")
		s.signals[0][field] = value
		f := open(t, save(t, s.bytes()), recording.Options{})
		dt.Refused(t, `channel "A"`, func() error { return f.Info().Channels[0].Fault })
		dt.Same(t, dt.Read(t, f, 1)[0], []float64{3}, 0)
	}
}

func TestWrongLength(t *testing.T) {
	s := newSample("+0", "+1")
	s.file[variantField] = "EDF+C"
	data := s.bytes()
	s.file[recordsField] = "-1"
	for _, c := range []struct {
		data    []byte
		want    []float64
		warning string
	}{
		{data[:1024+30+3], []float64{1, 2, 4}, "cut short"},
		{data[:1024], nil, "cut short"},
		{append(data, "abc"...), []float64{1, 2, 4, 5}, "3 extra bytes"},
		{s.bytes(), []float64{1, 2, 4, 5}, ""},
	} {
		var w dt.Warnings
		dt.Same(t, dt.Read(t, open(t, save(t, c.data), w.Options()), 0)[0], c.want, 0)
		w.Expect(t, c.warning)
	}
}

func TestRefusals(t *testing.T) {
	for want, spoil := range map[string]func(*sample){
		"not an EDF":            func(s *sample) { s.file[versionField] = "time,ecg" },
		"number of signals":     func(s *sample) { s.file[signalsField] = "9999" },
		"gives its size":        func(s *sample) { s.file[sizeField] = "512" },
		"inside its header":     func(s *sample) { s.file[signalsField], s.file[sizeField] = "4", "1280" },
		"record of 0 s":         func(s *sample) { s.file[durationField] = "0" },
		"record of -1 s":        func(s *sample) { s.file[durationField] = "-1" },
		"samples in a data rec": func(s *sample) { s.signals[0][perRecordField] = "99999999" },
		"GiB":                   func(s *sample) { s.file[recordsField], s.signals[0][perRecordField] = "99999999", "99999" },
		"before the one before": func(s *sample) { s.onsets[1] = "+0.5" },
		"gaps exceed the limit": func(s *sample) { s.onsets[1] = "+99999999999" },
		"does not say when":     func(s *sample) { s.onsets[1] = "soon" },
	} {
		s := newSample("+0", "+1")
		spoil(s)
		dt.Refused(t, want, func() error { _, err := Open(save(t, s.bytes()), recording.Options{}); return err })
	}
}

func FuzzFile(f *testing.F) {
	f.Add(newSample("+0", "+1.3\x14\x14\x00+2\x151\x14a", "+9").bytes())
	s := newSample("+0", "+1")
	s.file[versionField], s.file[variantField] = "_BIOSEMI", "24BIT"
	s.signals[0][transducerField] = fmt.Sprintf(ownMark, 3)
	f.Add(s.bytes())
	path := f.TempDir() + "/r.edf"
	f.Fuzz(func(t *testing.T, data []byte) {
		dt.Must(t, os.WriteFile(path, data, 0o600))
		var w dt.Warnings
		if file, err := Open(path, w.Options()); err == nil {
			dt.Exercise(t, file, &w)
		}
	})
}
