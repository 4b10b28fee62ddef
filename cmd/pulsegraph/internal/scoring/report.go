package scoring

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
)

// Report holds each score that the labels and the graph's outputs allow. Shares are in per cent, and
// times in seconds.
type Report struct {
	Part    string  `json:"part"`
	Records int     `json:"records"`
	Hours   float64 `json:"hours"`
	Made    int     `json:"simulated_ecgs,omitempty"` // records whose ECG was made from their beats

	Verdicts    *verdictScore    `json:"alarms,omitempty"`
	Episodes    *episodeScore    `json:"ventricular_fibrillation,omitempty"`
	Beats       []beatScore      `json:"beats,omitempty"`
	FalseAlarms *falseAlarmScore `json:"false_alarms,omitempty"`
	Atrial      *atrialScore     `json:"atrial_fibrillation,omitempty"`
	Unlabelled  []mistake        `json:"unlabelled,omitempty"`
	Failed      []mistake        `json:"failed,omitempty"` // these are in no figure
}

// fill scores the records, and reports whether there was anything to score. What the graph gave for
// one record is expected of it for all.
func (p *Report) fill(records []*record) bool {
	var alarms, beats, rhythms bool
	for _, r := range records {
		alarms = alarms || r.found.hasAlarms
		beats = beats || r.found.hasBeats
		rhythms = rhythms || r.found.hasRhythms
		p.Hours += r.seconds / 3600
	}
	p.Records = len(records)
	p.Made = len(those(records, func(r *record) bool { return r.made }))
	if alarms {
		p.Verdicts = scoreVerdicts(records)
		p.Episodes = scoreEpisodes(records, ventricularDeadline, ventricularEpisodes)
		p.FalseAlarms = scoreFalseAlarms(records)
		p.Unlabelled = listAlarms(records)
	}
	if beats {
		p.Beats = scoreBeats(records)
	}
	if rhythms {
		p.Atrial = scoreAtrial(records)
	}
	return p.Verdicts != nil || p.Episodes != nil || p.FalseAlarms != nil || p.Unlabelled != nil || p.Beats != nil || p.Atrial != nil
}

// Err returns an error if some record could not be scored.
func (p *Report) Err() error {
	if len(p.Failed) == 0 {
		return nil
	}
	return fmt.Errorf("%d of %d records failed, and the figures leave them out", len(p.Failed), len(p.Failed)+p.Records)
}

// WriteJSON writes the whole report.
func (p *Report) WriteJSON(w io.Writer) error {
	out := json.NewEncoder(w)
	out.SetIndent("", "  ")
	return out.Encode(p)
}

// figure is a number that is unknown when it is not finite.
type figure float64

func percent[N int | float64](part, whole N) figure {
	return figure(100 * float64(part) / float64(whole))
}

func (f figure) known() bool { return !math.IsNaN(float64(f)) && !math.IsInf(float64(f), 0) }

func (f figure) String() string {
	if !f.known() {
		return "-"
	}
	return fmt.Sprintf("%.2f", float64(f))
}

func (f figure) MarshalJSON() ([]byte, error) {
	if !f.known() {
		return []byte("null"), nil
	}
	return json.Marshal(float64(f))
}

// weighed is a mistake and its size.
type weighed struct {
	mistake
	size int
}

// worstFirst leaves out those of no size.
func worstFirst(list []weighed) []mistake {
	slices.SortStableFunc(list, func(a, b weighed) int { return cmp.Compare(b.size, a.size) })
	var mistakes []mistake
	for _, w := range list {
		if w.size > 0 {
			mistakes = append(mistakes, w.mistake)
		}
	}
	return mistakes
}

// those returns the items that meet a test.
func those[S ~[]E, E any](items S, test func(E) bool) S {
	return slices.DeleteFunc(slices.Clone(items), func(item E) bool { return !test(item) })
}
