package scoring

import (
	"maps"
	"slices"
)

// The alarms of the PhysioNet/CinC Challenge 2015.
const (
	asystole                = "asystole"
	bradycardia             = "extreme_bradycardia"
	tachycardia             = "extreme_tachycardia"
	ventricularTachycardia  = "ventricular_tachycardia"
	ventricularFibrillation = "ventricular_fibrillation"
)

const (
	lastSeconds = 16 // at the end of a record, in which an alarm counts
	missCost    = 5  // false alarms that one miss weighs, as in the challenge
)

// kind is a kind of alarm that a table can judge.
type kind struct {
	alarm, label string   // our name and the challenge's
	graver       []string // the alarms that count for it too
}

var kinds = []kind{
	{asystole, "Asystole", nil},
	{bradycardia, "Bradycardia", []string{asystole}},
	{tachycardia, "Tachycardia", []string{ventricularTachycardia, ventricularFibrillation}},
	{ventricularTachycardia, "Ventricular_Tachycardia", []string{ventricularFibrillation}},
	{ventricularFibrillation, "Ventricular_Flutter_Fib", nil},
}

func kindNames() []string {
	var names []string
	for _, k := range kinds {
		names = append(names, k.alarm)
	}
	return names
}

// verdict says whether the alarm at the end of a record was true.
type verdict struct {
	kind   int // its position in kinds
	isTrue bool
}

// tally counts how the graph agreed with the verdicts on one kind of alarm, or on all.
type tally struct {
	Alarm string `json:"alarm"`
	TP    int    `json:"tp"`
	FP    int    `json:"fp"`
	TN    int    `json:"tn"`
	FN    int    `json:"fn"`
	Score figure `json:"score"`
}

func (t *tally) add(isTrue, raised bool) {
	switch {
	case isTrue && raised:
		t.TP++
	case isTrue:
		t.FN++
	case raised:
		t.FP++
	default:
		t.TN++
	}
	t.Score = percent(t.TP+t.TN, t.TP+t.TN+t.FP+missCost*t.FN)
}

type verdictScore struct {
	Kinds  []tally   `json:"kinds"`
	All    tally     `json:"all"`
	Missed []mistake `json:"missed,omitempty"`
	False  []mistake `json:"false,omitempty"`
	Silent []mistake `json:"silent_arrests,omitempty"` // true asystoles and fibrillations with no high-priority alarm
}

func scoreVerdicts(records []*record) *verdictScore {
	s := &verdictScore{Kinds: make([]tally, len(kinds)), All: tally{Alarm: "all"}}
	for _, r := range records {
		for _, v := range r.verdicts {
			s.add(r, v)
		}
	}
	s.Kinds = slices.DeleteFunc(s.Kinds, func(t tally) bool { return t.Alarm == "" })
	if len(s.Kinds) == 0 {
		return nil
	}
	return s
}

func (s *verdictScore) add(r *record, v verdict) {
	k := kinds[v.kind]
	atEnd := func(active spans) bool { return active.meets(r.seconds-lastSeconds, r.seconds) }
	raised := atEnd(r.found.active(k.alarm)) || atEnd(r.found.active(k.graver...))
	s.Kinds[v.kind].Alarm = k.alarm
	s.Kinds[v.kind].add(v.isTrue, raised)
	s.All.add(v.isTrue, raised)
	switch {
	case v.isTrue && !raised:
		s.Missed = append(s.Missed, mistake{r.name, k.alarm})
	case !v.isTrue && raised:
		s.False = append(s.False, mistake{r.name, k.alarm})
	}
	arrest := v.isTrue && (k.alarm == asystole || k.alarm == ventricularFibrillation)
	if arrest && !slices.ContainsFunc(slices.Collect(maps.Values(r.found.high)), atEnd) {
		s.Silent = append(s.Silent, mistake{r.name, k.alarm})
	}
}
