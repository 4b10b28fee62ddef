package engine

// The layouts of the engine's own types. They lie inside the state of nodes, plugins and beds, each
// under its own version, so they never change: a new member is stored by whoever needs it, beside
// these. The types have no State method of their own, since a struct that embeds one would inherit
// it and store nothing else.
type (
	storedFormat Format
	storedEvent  Event
	storedField  Field
	storedFrame  Frame
	storedSpan   Span
	storedBands  Bands
	storedBand   Band
)

// layoutOf returns the layout for a pointer to one of the engine's types, and otherwise nil.
func layoutOf(pointer any) Stateful {
	switch p := pointer.(type) {
	case *Format:
		return (*storedFormat)(p)
	case *Event:
		return (*storedEvent)(p)
	case *Field:
		return (*storedField)(p)
	case *Frame:
		return (*storedFrame)(p)
	case *Span:
		return (*storedSpan)(p)
	case *Bands:
		return (*storedBands)(p)
	case *Band:
		return (*storedBand)(p)
	}
	return nil
}

func (f *storedFormat) State(s *State) {
	s.Field("rate", &f.Rate)
	s.Field("unit", &f.Unit)
	s.Field("first", &f.First)
	s.Field("start", &f.Start)
	s.Field("anchor", &f.Anchor)
}

func (e *storedEvent) State(s *State) {
	s.Field("time", &e.Time)
	s.Field("fields", &e.Fields)
}

func (f *storedField) State(s *State) {
	s.Field("name", &f.Name)
	s.Field("kind", &f.Kind)
	s.Field("number", &f.Number)
	s.Field("text", &f.Text)
}

func (f *storedFrame) State(s *State) {
	s.Field("index", &f.Index)
	s.Field("samples", &f.Samples)
	s.Field("windows", &f.Windows)
	s.Field("events", &f.Events)
	s.Field("through", &f.Through)
	s.Field("status", &f.Status)
	s.Field("unused", new([]Field))
}

func (p *storedSpan) State(s *State) {
	s.Field("index", &p.Index)
	s.Field("length", &p.Length)
	s.Field("before", &p.Before)
	s.Field("after", &p.After)
	s.Field("fade", &p.Fade)
}

func (b *storedBands) State(s *State) {
	s.Field("span", &b.Span)
	s.Field("transform", &b.Transform)
	s.Field("wavelet", &b.Wavelet)
	s.Field("mode", &b.Mode)
	s.Field("rate", &b.Rate)
	s.Field("details", &b.Details)
	s.Field("approximation", &b.Approximation)
}

func (b *storedBand) State(s *State) {
	s.Field("values", &b.Values)
	s.Field("low", &b.Low)
	s.Field("high", &b.High)
	s.Field("label", &b.Label)
	s.Field("sigma", &b.Sigma)
}
