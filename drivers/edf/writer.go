package edf

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/internal/limit"
	"github.com/pulsegraph/pulsegraph/drivers/internal/spool"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine"
)

// MNE leaves out of its analyses whatever lies under an annotation that starts with BAD.
const (
	gapNote     = "BAD_gap"
	paddingNote = "BAD_ACQ_SKIP"
)

type writer struct {
	spool    *spool.Spool
	path     string
	channels []recording.Channel
	start    time.Time
	gaps     bool // some sample is missing

	// Settled at the end.
	layout
	scales    []scale
	notes     []spool.Note // not yet written
	noteShare int          // bytes of a data record that notes may fill
	noteBytes int          // and those of its whole annotation signal
}

// Create starts an EDF+C file. start is zero when unknown. The writer is also a recording.Annotator.
//
// EDF cannot leave a sample out. A missing one is stored as the digital minimum, and the last data
// record is filled up if need be. Both are annotated for other programs, and Open undoes both.
func Create(path string, channels []recording.Channel, start time.Time) (recording.Writer, error) {
	if len(channels) == limit.Channels {
		return nil, fmt.Errorf("%s: %d signals leave no room for the annotation signal", path, len(channels))
	}
	s, err := spool.Create(path, channels)
	if err != nil {
		return nil, err
	}
	return &writer{spool: s, path: path, channels: slices.Clone(channels), start: start}, nil
}

func missing(x float64) bool { return !(math.Abs(x) <= math.MaxFloat64) }

func (w *writer) Write(columns [][]float64) error {
	for _, column := range columns {
		w.gaps = w.gaps || slices.ContainsFunc(column, missing)
	}
	return w.spool.Write(columns)
}

func (w *writer) Annotate(output string, e engine.Event) error {
	n := spool.NoteOf(output, e)
	n.Text = strings.TrimSpace(spool.OneLine(n.Symbol) + " " + n.Text)
	return w.spool.Keep(n)
}

func (w *writer) Abort() { w.spool.Abort() }

func (w *writer) Commit() error {
	defer w.Abort()
	if err := w.plan(); err != nil {
		return err
	}
	out := bufio.NewWriterSize(w.spool.Output, 64<<10)
	_, _ = out.Write(w.formatHeader()) // a failure shows again at the next write
	var record int64
	var bytes []byte
	put := func(rows []float64) error {
		bytes = w.appendNotes(w.appendSamples(bytes[:0], rows), record, rows)
		record++
		_, err := out.Write(bytes)
		return err
	}
	err := w.spool.Replay(w.perRecord, func(rows []float64) error {
		for part := range slices.Chunk(rows, w.perRecord*len(w.channels)) {
			if err := put(part); err != nil {
				return err
			}
		}
		return nil
	})
	if err == nil && record == 0 { // other programs refuse a file with no data record
		err = put(nil)
	}
	if err := cmp.Or(err, out.Flush()); err != nil {
		return err
	}
	return w.spool.Output.Commit()
}

// origin is the time of the first sample in seconds from the header's, which is a whole second.
func (w *writer) origin() float64 { return float64(w.start.Nanosecond()) / 1e9 }

// plan settles the scales and the size of a data record.
func (w *writer) plan() error {
	ranges, err := w.spool.Ranges()
	if err != nil {
		return err
	}
	for _, r := range ranges {
		w.scales = append(w.scales, scaleFor(r))
	}
	var ok bool
	if w.layout, ok = layoutFor(w.channels[0].Rate, w.spool.Samples, len(w.channels)); !ok {
		return fmt.Errorf("%s: EDF cannot hold %d samples at %g Hz; write .npy or WFDB", w.path, w.spool.Samples, w.channels[0].Rate)
	}

	// A note may go in any record. Room for the mean and for the longest lets them all fit in order.
	w.notes = w.spool.Notes()
	var total int64
	var list []byte
	for _, n := range w.notes {
		list = appendList(list[:0], n.Time+w.origin(), n.Duration, n.Text)
		total += int64(len(list))
		w.noteShare = max(w.noteShare, len(list))
	}
	w.noteShare += int((total + w.records - 1) / w.records)

	end := math.Ceil(float64(w.records)*w.duration) + 1.0000001 // no time is written longer than this
	w.noteBytes = w.noteShare + len(appendList(nil, end, 0, ""))
	if w.gaps {
		w.noteBytes += len(appendList(nil, end, end, gapNote))
	}
	if w.records*int64(w.perRecord) > w.spool.Samples {
		w.noteBytes += len(appendList(nil, end, end, paddingNote))
	}
	w.noteBytes += w.noteBytes % 2
	if w.noteBytes > limit.Frame {
		return fmt.Errorf("%s: too many events for so short a recording; write them with --events", w.path)
	}
	return nil
}

// appendSamples encodes the rows of one data record. If they fall short, the last one is repeated.
func (w *writer) appendSamples(b []byte, rows []float64) []byte {
	for c := range w.scales {
		level := int16(gapLevel)
		for i := range w.perRecord {
			if at := i*len(w.scales) + c; at < len(rows) {
				level = w.scales[c].level(rows[at])
			}
			b = binary.LittleEndian.AppendUint16(b, uint16(level))
		}
	}
	return b
}

// appendNotes encodes the annotation signal of the data record with the given rows.
func (w *writer) appendNotes(b []byte, record int64, rows []float64) []byte {
	end := len(b) + w.noteBytes
	onset, period := w.origin()+float64(record)*w.duration, w.duration/float64(w.perRecord)
	mark := func(from, to int, text string) {
		b = appendList(b, onset+float64(from)*period, float64(to-from)*period, text)
	}
	mark(0, 0, "")
	width := len(w.scales)
	if first := slices.IndexFunc(rows, math.IsNaN); first >= 0 {
		last := len(rows) - 1
		for !math.IsNaN(rows[last]) {
			last--
		}
		mark(first/width, last/width+1, gapNote)
	}
	if n := len(rows) / width; n < w.perRecord {
		mark(n, w.perRecord, paddingNote)
	}
	for full := len(b) + w.noteShare; len(w.notes) > 0; w.notes = w.notes[1:] {
		n := w.notes[0]
		longer := appendList(b, n.Time+w.origin(), n.Duration, n.Text)
		if len(longer) > full {
			break
		}
		b = longer
	}
	return append(b, make([]byte, end-len(b))...)
}

func (w *writer) formatHeader() []byte {
	var signals [][]string
	for i, s := range w.scales {
		label := w.channels[i].Name
		if strings.HasPrefix(label, "EDF Annotations") || strings.HasPrefix(label, "BDF Annotations") {
			label = "_" + label
		}
		signals = append(signals, []string{
			labelField: label, transducerField: fmt.Sprintf(ownMark, w.spool.Samples), unitField: w.channels[i].Unit,
			physicalMinField: s.physicalMin, physicalMaxField: s.physicalMax,
			digitalMinField: strconv.Itoa(gapLevel), digitalMaxField: strconv.Itoa(s.digitalMax),
			filterField: "", perRecordField: strconv.Itoa(w.perRecord), reservedField: "",
		})
	}
	signals = append(signals, []string{
		labelField: "EDF Annotations", physicalMinField: "-1", physicalMaxField: "1",
		digitalMinField: "-32768", digitalMaxField: "32767",
		perRecordField: strconv.Itoa(w.noteBytes / 2), reservedField: "",
	})
	date, shortDate := "X", "01.01.85"
	if !w.start.IsZero() {
		date, shortDate = strings.ToUpper(w.start.Format("02-Jan-2006")), w.start.Format("02.01.06")
	}
	file := []string{
		versionField: "0", patientField: "X X X X", recordingField: "Startdate " + date + " X X Pulsegraph",
		dateField: shortDate, timeField: w.start.Format("15.04.05"),
		sizeField: strconv.Itoa((len(signals) + 1) * blockSize), variantField: "EDF+C",
		recordsField: strconv.FormatInt(w.records, 10), durationField: w.text, signalsField: strconv.Itoa(len(signals)),
	}
	return appendFields(appendFields(nil, fileWidths, file), signalWidths, signals...)
}

// appendFields is the reverse of readFields. It cuts text to its field's width, and to ASCII.
func appendFields(b []byte, widths []int, things ...[]string) []byte {
	ascii := func(r rune) rune {
		switch {
		case r == 'µ' || r == 'μ':
			return 'u'
		case r < ' ' || r > '~':
			return '_'
		}
		return r
	}
	for field, width := range widths {
		for _, thing := range things {
			b = fmt.Appendf(b, "%-*.*s", width, width, strings.Map(ascii, thing[field]))
		}
	}
	return b
}
