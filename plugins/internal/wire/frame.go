package wire

import (
	"errors"
	"fmt"
	"time"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/plugins/internal/pb"
)

// EncodeFormat returns a format as a message.
func EncodeFormat(f engine.Format) *pb.Format {
	m := &pb.Format{Rate: f.Rate, Unit: text(f.Unit), First: f.First, Start: f.Start}
	if !f.Anchor.IsZero() {
		m.Anchor = new(f.Anchor.UnixNano())
	}
	return m
}

// DecodeFormat inverts EncodeFormat.
func DecodeFormat(m *pb.Format) engine.Format {
	f := engine.Format{Rate: m.Rate, Unit: m.Unit, First: m.First, Start: m.Start}
	if m.Anchor != nil {
		f.Anchor = time.Unix(0, *m.Anchor).UTC()
	}
	return f
}

// EncodeFrame returns a frame as a message, which may share its memory.
func EncodeFrame(f *engine.Frame) *pb.Frame {
	m := &pb.Frame{Index: f.Index, Samples: Pack(f.Samples), Through: new(f.Through), Status: pb.Status(f.Status)}
	for i := range f.Windows {
		m.Windows = append(m.Windows, EncodeWindow(&f.Windows[i]))
	}
	for _, e := range f.Events {
		event := &pb.Event{Time: e.Time}
		for _, field := range e.Fields {
			var v any = field.Number
			switch field.Kind {
			case engine.FlagField:
				v = field.Number == 1
			case engine.TextField:
				v = field.Text
			}
			event.Fields = append(event.Fields, &pb.Field{Name: text(field.Name), Value: EncodeValue(v)})
		}
		m.Events = append(m.Events, event)
	}
	return m
}

// DecodeFrame inverts EncodeFrame. The frame may share m's memory.
func DecodeFrame(m *pb.Frame) (f engine.Frame, err error) {
	f = engine.Frame{Index: m.GetIndex(), Through: m.GetThrough(), Status: engine.Status(m.GetStatus())}
	if f.Samples, err = Unpack(m.GetSamples()); err != nil {
		return f, err
	}
	for _, w := range m.GetWindows() {
		if *f.AddWindow(), err = DecodeWindow(w); err != nil {
			return f, err
		}
	}
	for _, e := range m.GetEvents() {
		fields := make([]engine.Field, len(e.Fields))
		for i, field := range e.Fields {
			switch v := DecodeValue(field.Value).(type) {
			case float64:
				fields[i] = engine.Number(field.Name, v)
			case bool:
				fields[i] = engine.Flag(field.Name, v)
			case string:
				fields[i] = engine.Text(field.Name, v)
			default:
				return f, fmt.Errorf("the field %.64q of an event has no number, flag or text; give it one", field.Name)
			}
		}
		f.Events = append(f.Events, engine.Event{Time: e.Time, Fields: fields})
	}
	return f, nil
}

// EncodeWindow returns a window as a message, which may share its memory.
func EncodeWindow(w *engine.Bands) *pb.Window {
	m := &pb.Window{
		Index: w.Index, Length: int64(w.Length), Before: int64(w.Before), After: int64(w.After), Fade: int64(w.Fade),
		Transform: w.Transform, Wavelet: w.Wavelet, Mode: w.Mode, Rate: w.Rate,
		Details: make([]*pb.Band, len(w.Details)), Approximation: encodeBand(&w.Approximation),
	}
	for i := range w.Details {
		m.Details[i] = encodeBand(&w.Details[i])
	}
	return m
}

// DecodeWindow inverts EncodeWindow. The window may share m's memory.
func DecodeWindow(m *pb.Window) (w engine.Bands, err error) {
	if m == nil {
		return w, errors.New("the window is missing")
	}
	w = engine.Bands{
		Span:      engine.Span{Index: m.Index, Length: int(m.Length), Before: int(m.Before), After: int(m.After), Fade: int(m.Fade)},
		Transform: m.Transform, Wavelet: m.Wavelet, Mode: m.Mode, Rate: m.Rate,
		Details: make([]engine.Band, len(m.Details)),
	}
	for i, band := range m.Details {
		if w.Details[i], err = decodeBand(band); err != nil {
			return w, err
		}
	}
	w.Approximation, err = decodeBand(m.Approximation)
	return w, err
}

func encodeBand(b *engine.Band) *pb.Band {
	return &pb.Band{Values: Pack(b.Values), Low: b.Low, High: b.High, Label: b.Label, Sigma: b.Sigma}
}

func decodeBand(m *pb.Band) (engine.Band, error) {
	values, err := Unpack(m.GetValues())
	return engine.Band{Values: values, Low: m.GetLow(), High: m.GetHigh(), Label: m.GetLabel(), Sigma: m.GetSigma()}, err
}
