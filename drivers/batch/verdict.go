package batch

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

// advice says what each reason for an unknown rate means, and what to try.
var advice = map[string]string{
	"gap":           "samples are missing; check the sensor's link, and the file's time column",
	"flat":          "the signal is flat; check that the sensor is on, and --channel",
	"clipped":       "the signal is clipped; lower the sensor's gain",
	"no_beats":      "no beats stand out; check --channel and --rate, and that the graph suits the signal",
	"too_few_beats": "there are too few beats; record for longer, and check --rate",
	"noise":         "the beats do not repeat, as in noise or motion; check --channel and --rate, and for a PPG in motion run the graph wrist",
	"artefact":      "artefacts break up the beats; keep the sensor still, or for a PPG in motion run the graph wrist",
	"motion":        "the PPG shows only the motion; fasten the sensor, and check the acceleration's channels",
	"starting":      "the recording is too short; give 8 s or more",
	"tone":          "the signal is a pure tone, as from a lamp or the mains; check that the sensor is on the skin",
	"too_fast":      "the wave repeats too fast for this heart; check --rate, or for an animal pass --set species=NAME",
	"not_a_pulse":   "the wave is too sharp for a pulse, and may be an ECG; run the graph ecg, or choose the PPG with --channel",
}

// A verdict follows one output, to tell the user at the end what its events say in passing: that a
// rate was seldom known, and what was mended.
type verdict struct {
	isRate, isQuality bool
	events, known     int
	reasons           map[string]int // for unknown rates and unusable seconds
	mended            []mending
}

type mending struct {
	kind, text string
	count      float64
}

func (v *verdict) take(e *engine.Event) {
	if v.events == 0 {
		v.isRate = hasFields(e, []string{"bpm"})
		v.isQuality = hasFields(e, []string{"usable"})
	}
	v.events++
	if kind := e.Text("mended"); kind != "" {
		i := slices.IndexFunc(v.mended, func(m mending) bool { return m.kind == kind })
		if i < 0 {
			i = len(v.mended)
			v.mended = append(v.mended, mending{kind: kind})
		}
		v.mended[i].text = e.Text("text")
		v.mended[i].count += e.Number("count")
	}
	if !math.IsNaN(e.Number("bpm")) || e.Flag("usable") {
		v.known++
	} else if reason := cmp.Or(e.Text("reason"), e.Text("state")); reason != "" {
		if v.reasons == nil {
			v.reasons = map[string]int{}
		}
		v.reasons[reason]++
	}
}

// why returns the commonest reason with its advice, if less than half was known. Every signal
// begins with too few beats, so that counts only where it is all there is.
func (v *verdict) why() string {
	const settling = 7 // events at the start that may be unknown anyway
	if len(v.reasons) == 0 || v.known > 0 && 2*v.known >= v.events-settling {
		return ""
	}
	reasons := slices.Sorted(maps.Keys(v.reasons))
	if len(reasons) > 1 {
		reasons = slices.DeleteFunc(reasons, func(r string) bool { return r == "too_few_beats" || r == "starting" })
	}
	commonest := slices.MaxFunc(reasons, func(a, b string) int { return v.reasons[a] - v.reasons[b] })
	return cmp.Or(advice[commonest], commonest)
}

// verdicts returns what there is to say of a lane that has ended. Rates speak for their signals,
// so its quality is told only where the graph has no rate.
func (l *lane) verdicts(g *engine.Graph) (lines []string) {
	var ofRates, ofQuality []string
	rated := false
	for i, out := range g.Outputs() {
		v := &l.heard[i]
		for _, m := range v.mended {
			line := "note: " + m.text
			if m.count > 1 {
				line += fmt.Sprintf(" (%.0f times)", m.count)
			}
			lines = append(lines, line)
		}
		rated = rated || v.isRate
		switch why := v.why(); {
		case why == "":
		case v.isRate:
			ofRates = append(ofRates, fmt.Sprintf("warning: %s is known %d times of %d: %s", out.Name, v.known, v.events, why))
		case v.isQuality:
			ofQuality = append(ofQuality, fmt.Sprintf("warning: the signal is usable for %d s of %d: %s", v.known, v.events, why))
		}
	}
	if rated {
		return append(lines, ofRates...)
	}
	return append(lines, ofQuality...)
}
