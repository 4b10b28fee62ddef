package edf

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/pulsegraph/pulsegraph/drivers/internal/limit"
)

const (
	blockSize = 256 // bytes of header for the file, and as many for each signal

	// ownMark is what Create puts in a signal's transducer field. EDF has no way to say that a sample
	// is missing, or that the last data record is not full.
	ownMark = "Pulsegraph: %d samples; the digital minimum is a gap"
)

// The fields of the file's block, and their widths.
const (
	versionField = iota
	patientField
	recordingField
	dateField
	timeField
	sizeField
	variantField
	recordsField
	durationField
	signalsField
)

var fileWidths = []int{8, 80, 80, 8, 8, 8, 44, 8, 8, 4}

// The fields of a signal, and their widths. A field is given for all signals before the next.
const (
	labelField = iota
	transducerField
	unitField
	physicalMinField
	physicalMaxField
	digitalMinField
	digitalMaxField
	filterField
	perRecordField
	reservedField
)

var signalWidths = []int{16, 80, 8, 8, 8, 8, 8, 80, 8, 32}

type header struct {
	format      string // such as EDF+C
	start       time.Time
	size        int64   // bytes
	records     int64   // -1 when the recorder never came back to say
	duration    float64 // of a data record, in seconds
	sampleBytes int
	recordBytes int
	signals     []signal
	notes       []signal // the signals that hold annotations
}

type signal struct {
	label, unit string
	perRecord   int
	offset      int // bytes into a data record
	fault       error

	physicalMin, digitalMin float64
	step                    float64 // physical units to a digital one
	ownSamples              int64   // as ownMark states; -1 without it
}

// readFields reads a block for each of count things, and returns the fields of each.
func readFields(r io.Reader, widths []int, count int) ([][]string, error) {
	data := make([]byte, count*blockSize)
	if _, err := io.ReadFull(r, data); err != nil {
		return nil, errors.New("not an EDF file, or cut short inside its header")
	}
	things := make([][]string, count)
	for _, width := range widths {
		for i := range things {
			things[i] = append(things[i], strings.Trim(decodeText(data[:width]), " \x00"))
			data = data[width:]
		}
	}
	return things, nil
}

// decodeText reads what should be ASCII or UTF-8. Recorders also write µ in Windows-1252.
func decodeText(b []byte) string {
	if !utf8.Valid(b) {
		b, _ = charmap.Windows1252.NewDecoder().Bytes(b)
	}
	return string(b)
}

func parseNumber(what, field string) (float64, error) {
	v, err := strconv.ParseFloat(strings.Replace(field, ",", ".", 1), 64)
	if err != nil || !(math.Abs(v) <= 1e100) {
		return 0, fmt.Errorf("the %s is %q, which is not a number", what, field)
	}
	return v, nil
}

func parseCount(what, field string, lo, hi int) (int, error) {
	v, err := strconv.Atoi(field)
	if err != nil || v < lo || v > hi {
		return 0, fmt.Errorf("the %s is %q; it must be a whole number from %d to %d", what, field, lo, hi)
	}
	return v, nil
}

func readHeader(r io.Reader) (*header, error) {
	blocks, err := readFields(r, fileWidths, 1)
	if err != nil {
		return nil, err
	}
	f := blocks[0]
	h := &header{format: "EDF", sampleBytes: 2, start: parseStart(f)}
	if strings.HasSuffix(f[versionField], "BIOSEMI") {
		h.format, h.sampleBytes = "BDF", 3
	} else if f[versionField] != "0" {
		return nil, fmt.Errorf("not an EDF or BDF file: it starts with %q", f[versionField])
	}
	if v := f[variantField]; len(v) >= 5 && (v[1:5] == "DF+C" || v[1:5] == "DF+D") {
		h.format += v[3:5]
	}
	count, err1 := parseCount("number of signals", f[signalsField], 1, limit.Channels)
	records, err2 := parseCount("number of data records", f[recordsField], -1, maxRecords)
	h.duration, err = parseNumber("duration of a data record", f[durationField])
	if err := cmp.Or(err1, err2, err); err != nil {
		return nil, err
	}
	h.records, h.size = int64(records), int64(count+1)*blockSize
	if size, _ := strconv.ParseInt(f[sizeField], 10, 64); size != h.size {
		return nil, fmt.Errorf("the header gives its size as %q bytes, but %d signals take %d", f[sizeField], count, h.size)
	}
	if blocks, err = readFields(r, signalWidths, count); err != nil {
		return nil, err
	}
	for i, f := range blocks {
		if err := h.addSignal(cmp.Or(f[labelField], fmt.Sprint("signal", i)), f); err != nil {
			return nil, err
		}
	}
	if h.recordBytes == 0 {
		return nil, errors.New("no signal has any samples in a data record")
	}
	return h, nil
}

func (h *header) addSignal(label string, f []string) (err error) {
	s := signal{label: label, unit: f[unitField], offset: h.recordBytes}
	if s.perRecord, err = parseCount("number of samples in a data record", f[perRecordField], 0, limit.Frame); err != nil {
		return fmt.Errorf("channel %q: %w", label, err)
	}
	if h.recordBytes += s.perRecord * h.sampleBytes; h.recordBytes > limit.Frame*h.sampleBytes {
		return fmt.Errorf("a data record has more than the limit of %d samples", limit.Frame)
	}
	if label == "EDF Annotations" || label == "BDF Annotations" {
		if s.perRecord > 0 {
			h.notes = append(h.notes, s)
		}
		return nil
	}
	if _, err := fmt.Sscanf(f[transducerField], ownMark, &s.ownSamples); err != nil {
		s.ownSamples = -1
	}
	s.fault = s.calibrate(f)
	h.signals = append(h.signals, s)
	return nil
}

func (s *signal) calibrate(f []string) error {
	physicalMin, err1 := parseNumber("physical minimum", f[physicalMinField])
	physicalMax, err2 := parseNumber("physical maximum", f[physicalMaxField])
	digitalMin, err3 := parseNumber("digital minimum", f[digitalMinField])
	digitalMax, err4 := parseNumber("digital maximum", f[digitalMaxField])
	switch err := cmp.Or(err1, err2, err3, err4); {
	case err != nil:
		return err
	case s.perRecord == 0:
		return errors.New("it has no samples in a data record")
	case math.Abs(digitalMax-digitalMin) < 1:
		return fmt.Errorf("its digital minimum equals its maximum, %g, so it has no scale", digitalMin)
	case physicalMin == physicalMax:
		return fmt.Errorf("its physical minimum equals its maximum, %g, so it has no scale", physicalMin)
	}
	s.physicalMin, s.digitalMin = physicalMin, digitalMin
	s.step = (physicalMax - physicalMin) / (digitalMax - digitalMin)
	return nil
}

// parseStart returns the starting time, or zero when it is withheld or malformed.
func parseStart(f []string) time.Time {
	clock := strings.ReplaceAll(f[timeField], ":", ".")
	if words := strings.Fields(f[recordingField]); len(words) >= 2 && words[0] == "Startdate" {
		if t, err := time.Parse("2-Jan-2006 15.4.5", words[1]+" "+clock); err == nil || words[1] == "X" {
			return t
		}
	}
	t, err := time.Parse("2.1.06 15.4.5", f[dateField]+" "+clock)
	if err == nil && t.Year() < 1985 { // two digits stand for 1985 to 2084
		t = t.AddDate(100, 0, 0)
	}
	return t
}

// rate returns the rate in hertz of perRecord samples in duration seconds. The duration has at most
// seven decimals, so scaling it to a whole number makes 9 in 0.025 exactly 360.
func rate(perRecord int, duration float64) float64 {
	if ticks := math.Round(duration * 1e7); ticks/1e7 == duration {
		return float64(perRecord) * 1e7 / ticks
	}
	return float64(perRecord) / duration
}
