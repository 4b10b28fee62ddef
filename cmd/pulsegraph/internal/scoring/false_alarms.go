package scoring

import "slices"

// The definitions of the PhysioNet/CinC Challenge 2015.
const (
	arrestSeconds    = 4 // of asystole, or of ventricular flutter or fibrillation
	slowBeats        = 5
	slowBPM          = 40
	fastBeats        = 17
	fastBPM          = 140
	ventricularBeats = 5
	ventricularBPM   = 100
)

// grace is the most seconds between a true alarm's start and its cause. By design, it is the time
// that a monitor is given to sound.
const grace = 10

// alarmCount counts the high-priority alarms of one name, or of all.
type alarmCount struct {
	Alarm    string `json:"alarm"`
	True     int    `json:"true"`
	False    int    `json:"false"`
	Unjudged int    `json:"unjudged"` // their name has no definition
	PerHour  figure `json:"false_per_hour"`
}

type falseAlarmScore struct {
	Hours  float64      `json:"hours"`
	Alarms []alarmCount `json:"alarms,omitempty"`
	All    alarmCount   `json:"all"`
	False  []mistake    `json:"false,omitempty"`
}

// scoreFalseAlarms judges the high-priority alarms of the records whose beats are labelled.
func scoreFalseAlarms(records []*record) *falseAlarmScore {
	records = those(records, func(r *record) bool { return len(r.beats) > 0 })
	if len(records) == 0 {
		return nil
	}
	s := &falseAlarmScore{All: alarmCount{Alarm: "all"}}
	counts := map[string]alarmCount{}
	for _, r := range records {
		s.Hours += r.seconds / 3600
		s.judge(r, counts)
	}
	for _, name := range sortedKeys(counts) {
		c := counts[name]
		c.Alarm = name
		c.PerHour = figure(float64(c.False) / s.Hours)
		s.Alarms = append(s.Alarms, c)
		s.All.True += c.True
		s.All.False += c.False
		s.All.Unjudged += c.Unjudged
	}
	s.All.PerHour = figure(float64(s.All.False) / s.Hours)
	return s
}

func (s *falseAlarmScore) judge(r *record, counts map[string]alarmCount) {
	causes := r.causes()
	for _, name := range sortedKeys(r.found.high) {
		cause, defined := causes[name]
		for _, alarm := range r.found.high[name] {
			c := counts[name]
			switch {
			case !defined:
				c.Unjudged++
			case cause.meets(alarm.from-grace, alarm.from+grace):
				c.True++
			default:
				c.False++
				s.False = append(s.False, r.mistake("%s at %.0f s", name, alarm.from))
			}
			counts[name] = c
		}
	}
}

// causes returns when the labels meet the definition of each alarm. Flutter and fibrillation are
// fast and ventricular too, and their lack of beats is neither a pause nor a slow rate.
func (r *record) causes() map[string]spans {
	flutter := r.fibrillation.lasting(arrestSeconds)
	beating := func(s span) bool { return r.fibrillation.overlap(spans{s}) == 0 }
	last := r.beats[len(r.beats)-1].time
	between := append(runs(r.beats, 2, func([]beat, float64) bool { return true }), span{0, r.beats[0].time}, span{last, r.seconds})
	pauses := union(those(between.lasting(arrestSeconds), beating), r.rhythms["ASYS"].lasting(arrestSeconds))
	slow := runs(r.beats, slowBeats, func(_ []beat, bpm float64) bool { return bpm < slowBPM })
	fast := runs(r.beats, fastBeats, func(_ []beat, bpm float64) bool { return bpm > fastBPM })
	wide := runs(r.beats, ventricularBeats, func(run []beat, bpm float64) bool {
		return bpm > ventricularBPM && !slices.ContainsFunc(run, func(b beat) bool { return b.class != ventricular })
	})
	return map[string]spans{
		asystole:                pauses,
		bradycardia:             union(those(slow, beating), pauses),
		tachycardia:             union(fast, flutter),
		ventricularTachycardia:  union(wide, flutter),
		ventricularFibrillation: flutter,
	}
}

// runs returns the time of each n beats in a row that meet a test, which is given their mean rate.
// They overlap.
func runs(beats []beat, n int, test func(run []beat, bpm float64) bool) spans {
	var found spans
	for i := n; i <= len(beats); i++ {
		s := span{beats[i-n].time, beats[i-1].time}
		if test(beats[i-n:i], 60*float64(n-1)/s.length()) {
			found = append(found, s)
		}
	}
	return found
}

// listAlarms names the alarms of each record that has no labels.
func listAlarms(records []*record) []mistake {
	var list []mistake
	for _, r := range those(records, func(r *record) bool { return !r.labelled() }) {
		if len(r.found.alarms) == 0 {
			list = append(list, r.mistake("no alarm"))
		}
		for _, name := range sortedKeys(r.found.alarms) {
			if active := r.found.alarms[name]; len(active) > 0 {
				list = append(list, r.mistake("%s ×%d, first at %.0f s, %.0f s in all", name, len(active), active[0].from, active.length()))
			}
		}
	}
	return list
}
