package scoring

import (
	"cmp"
	"slices"
)

// span is the time from one second until another.
type span struct{ from, to float64 }

func (s span) length() float64 { return s.to - s.from }

// spans are in order of time, and do not touch.
type spans []span

// union returns the time that any of the lists covers. They may be in any order.
func union(lists ...spans) spans {
	all := slices.Concat(lists...)
	slices.SortFunc(all, func(a, b span) int { return cmp.Compare(a.from, b.from) })
	var joined spans
	for _, s := range all {
		if last := len(joined) - 1; last >= 0 && s.from <= joined[last].to {
			joined[last].to = max(joined[last].to, s.to)
		} else {
			joined = append(joined, s)
		}
	}
	return joined
}

// within returns the parts of the spans that lie between two times.
func (list spans) within(from, to float64) spans {
	var parts spans
	for _, s := range list {
		if s.from <= to && (s.to > from || s.from >= from) {
			parts = append(parts, span{max(s.from, from), min(s.to, to)})
		}
	}
	return parts
}

// meets reports whether a span holds at some moment between two times.
func (list spans) meets(from, to float64) bool { return len(list.within(from, to)) > 0 }

func (list spans) lasting(seconds float64) spans {
	return slices.DeleteFunc(slices.Clone(list), func(s span) bool { return s.length() < seconds })
}

func (list spans) length() float64 {
	total := 0.0
	for _, s := range list {
		total += s.length()
	}
	return total
}

// overlap returns the seconds that both cover.
func (list spans) overlap(other spans) float64 {
	total := 0.0
	for _, s := range other {
		total += list.within(s.from, s.to).length()
	}
	return total
}

// change is the beginning of a state, which lasts until the next change.
type change struct {
	time  float64
	state string
}

// states returns the time spent in each state before an end.
func states(changes []change, end float64) map[string]spans {
	byState := map[string]spans{}
	for i, c := range changes {
		to := end
		if i+1 < len(changes) {
			to = min(changes[i+1].time, end)
		}
		if c.time <= to {
			byState[c.state] = append(byState[c.state], span{c.time, to})
		}
	}
	for state, list := range byState {
		byState[state] = union(list)
	}
	return byState
}
