package scoring

import "slices"

// atrialScore compares atrial fibrillation by time, wherever a rhythm is labelled.
type atrialScore struct {
	Seconds      float64       `json:"seconds"` // of atrial fibrillation
	OtherSeconds float64       `json:"other_seconds"`
	Sensitivity  figure        `json:"sensitivity"`
	Specificity  figure        `json:"specificity"`
	Onsets       *episodeScore `json:"onsets,omitempty"`
	Wrong        []mistake     `json:"wrong,omitempty"`
}

func scoreAtrial(records []*record) *atrialScore {
	s := new(atrialScore)
	var missedSeconds, falseSeconds float64
	var wrong []weighed
	for _, r := range records {
		labelled, found := atrialEpisodes(r)
		missed, falsely := labelled.length()-found.overlap(labelled), 0.0
		for _, name := range slices.DeleteFunc(sortedKeys(r.rhythms), func(name string) bool { return name == "AFIB" }) {
			s.OtherSeconds += r.rhythms[name].length()
			falsely += found.overlap(r.rhythms[name])
		}
		s.Seconds += labelled.length()
		missedSeconds += missed
		falseSeconds += falsely
		wrong = append(wrong, weighed{r.mistake("%.0f s missed, %.0f s false", missed, falsely), int(missed + falsely)})
	}
	if s.Seconds+s.OtherSeconds == 0 {
		return nil
	}
	s.Sensitivity = 100 - percent(missedSeconds, s.Seconds)
	s.Specificity = 100 - percent(falseSeconds, s.OtherSeconds)
	s.Onsets = scoreEpisodes(records, atrialDeadline, atrialEpisodes)
	s.Wrong = worstFirst(wrong)
	return s
}
