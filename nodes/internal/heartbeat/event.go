package heartbeat

import "github.com/pulsegraph/pulsegraph/engine"

// Fields describes the event of a beat.
var Fields = []engine.FieldDoc{
	{Name: "interval", Unit: "s", Help: "time since the beat before; unknown for the first after a start, a flat line or a gap that could hide a beat"},
	{Name: "likeness", Help: "correlation with the most similar of the last six beats; near 1 for a clean signal"},
	{Name: "trusted", Help: "whether it and the beats of the last 5 s look like a heart's, and not like noise"},
	{Name: "amplitude", Help: "height of the smoothed peak above the baseline or the onset, in the signal's unit"},
	{Name: "doubt", Help: "why it is not trusted: too_few_beats, noise (the latest beats are unalike) or artefact (this one is)"},
	{Name: "noise", Help: "the size of the other waves around an ECG's beat, as a fraction of a usual beat's"},
	{Name: "sharpness", Help: "of an ECG's beat: near 1 for a narrow QRS complex, and less for a wide one"},
}

// Fields returns those of the beat's event.
func (b *Beat) Fields() [7]engine.Field {
	return [...]engine.Field{
		engine.Number("interval", b.Interval), engine.Number("likeness", b.Likeness),
		engine.Flag("trusted", b.Trusted), engine.Number("amplitude", b.Amplitude),
		engine.Text("doubt", string(b.Doubt)), engine.Number("noise", b.Noise), engine.Number("sharpness", b.Sharpness),
	}
}

// Emit puts the beat out, unless it is a mimic.
func (b *Beat) Emit(out *engine.Frame) {
	if !b.Doubt.Mimic() {
		fields := b.Fields()
		out.Emit(b.Time, fields[:]...)
	}
}

// BeatOf returns the beat of an event.
func BeatOf(e *engine.Event) Beat {
	return Beat{
		Time: e.Time, Interval: e.Number("interval"), Likeness: e.Number("likeness"), Trusted: e.Number("trusted") != 0,
		Amplitude: e.Number("amplitude"), Doubt: Doubt(e.Text("doubt")), Noise: e.Number("noise"), Sharpness: e.Number("sharpness"),
	}
}
