package scoring

import (
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/terminal"
)

// few is how many mistakes of a kind a short report names.
const few = 4

// page is a report as text.
type page struct {
	*tabwriter.Writer
	whole bool // every mistake is named
}

// WriteTables writes the report as text. Unless whole is set, it names only the first few mistakes of each kind.
func (p *Report) WriteTables(w io.Writer, whole bool) error {
	out := page{tabwriter.NewWriter(w, 0, 0, 2, ' ', 0), whole}
	out.linef("Records: %d (%s), %.1f hours", p.Records, p.Part, p.Hours)
	if p.Made > 0 {
		out.linef("%d of them have no signal: the graph got a clean ECG made from their beat times, with no P waves", p.Made)
	}
	out.verdicts(p.Verdicts)
	if p.Episodes != nil {
		out.linef("\nVentricular fibrillation or flutter")
		out.episodes(p.Episodes)
	}
	out.beats(p.Beats)
	out.falseAlarms(p.FalseAlarms)
	out.atrial(p.Atrial)
	page{out.Writer, true}.mistakes("\nAlarms of the records with no labels", p.Unlabelled)
	out.mistakes("\nFailed", p.Failed)
	return out.Flush()
}

func (p page) linef(format string, args ...any) { fmt.Fprintf(p, format+"\n", args...) }

func (p page) mistakes(title string, list []mistake) {
	if len(list) == 0 {
		return
	}
	p.linef("%s:", title)
	for i, m := range list {
		if i == few && !p.whole {
			p.linef("  and %d more, which --list names", len(list)-few)
			return
		}
		p.linef("  %s\t%s", terminal.Printable(m.Record), terminal.Printable(m.What))
	}
}

func (p page) verdicts(s *verdictScore) {
	if s == nil {
		return
	}
	p.linef("\nALARM IN THE LAST %d S\tTP\tFP\tTN\tFN\tSCORE", lastSeconds)
	for _, t := range append(s.Kinds, s.All) {
		p.linef("%s\t%d\t%d\t%d\t%d\t%v", t.Alarm, t.TP, t.FP, t.TN, t.FN, t.Score)
	}
	p.linef("True asystoles and fibrillations with no high-priority alarm: %d", len(s.Silent))
	p.mistakes("Silent", s.Silent)
	p.mistakes("Missed", s.Missed)
	p.mistakes("False", s.False)
}

func (p page) episodes(s *episodeScore) {
	if s == nil {
		return
	}
	median := fmt.Sprintf("the median delay is %.1f s", float64(s.MedianDelay))
	if !s.MedianDelay.known() {
		median = "half or more were never found"
	}
	p.linef("%d of %d episodes of %g s or more were found within %[3]g s (%v %%); %s", s.InTime, s.Episodes, s.Deadline, s.Share, median)
	p.mistakes("Late", s.Late)
}

func (p page) beats(scores []beatScore) {
	if len(scores) == 0 {
		return
	}
	p.linef("\nBEATS\tTP\tFP\tFN\tSENSITIVITY\tPRECISION\tF1")
	for _, s := range scores {
		p.linef("%s\t%d\t%d\t%d\t%v\t%v\t%v", s.Class, s.TP, s.FP, s.FN, s.Sensitivity, s.Precision, s.F1)
	}
	for _, s := range scores {
		if p.whole || s.Class == "all" || s.Class == ventricular {
			p.mistakes("Wrong, of "+s.Class+" beats", s.Wrong)
		}
	}
}

func (p page) falseAlarms(s *falseAlarmScore) {
	if s == nil {
		return
	}
	p.linef("\nHIGH-PRIORITY ALARM\tTRUE\tFALSE\tUNJUDGED\tFALSE AN HOUR")
	for _, c := range append(s.Alarms, s.All) {
		p.linef("%s\t%d\t%d\t%d\t%v", terminal.Printable(c.Alarm), c.True, c.False, c.Unjudged, c.PerHour)
	}
	p.mistakes("False", s.False)
}

func (p page) atrial(s *atrialScore) {
	if s == nil {
		return
	}
	p.linef("\nAtrial fibrillation")
	p.linef("Sensitivity %v %% over %.1f hours; specificity %v %% over %.1f hours", s.Sensitivity, s.Seconds/3600, s.Specificity, s.OtherSeconds/3600)
	p.mistakes("Wrong", s.Wrong)
	p.episodes(s.Onsets)
}
