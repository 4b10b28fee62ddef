package text

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine"
)

// ignoreTime is the cure for a time column that cannot be followed.
const ignoreTime = "pass --time-column none and --rate HZ to take the rows as they come"

// findRate chooses the time column and settles the rate: the user's, the stated one or the column's.
func (t *table) findRate(o recording.Options) error {
	t.rate = cmp.Or(o.Rate, t.stated)
	unit, known := timeUnits[strings.ToLower(o.TimeUnit)]
	if !known && o.TimeUnit != "" {
		return fmt.Errorf("unknown time unit %q; give --time-unit s, ms, us, ns, min, h, days or samples", o.TimeUnit)
	}
	index, err := t.findTimeColumn(o.TimeColumn)
	if index < 0 || err != nil {
		return err
	}
	c := &t.columns[index]
	c.skip = true
	k := &clock{column: index, name: c.name, stamps: stamps{dialect: t.dialect, moments: c.holds == moment}}
	ahead := k.stamps
	times := t.times(index, &ahead, len(t.rows))
	var advances bool
	if k.pace, advances = findPace(times); !advances {
		if len(times) > 1 && (t.rate == 0 || times[len(times)-1] < 0) {
			return fmt.Errorf("the times in column %q do not advance; sort the rows by time, or %s", c.name, ignoreTime)
		}
		return nil
	}
	t.clock = k
	if k.repeats {
		t.doubtInterleaving(index)
	}

	if c.holds == moment {
		unit, t.start = 1, ahead.start
		if t.start.IsZero() && ahead.days != nil {
			t.assume("the start is unknown, since the date may have the day or the month first")
		} else if !t.start.IsZero() && !ahead.zoned {
			t.assume("the times name no zone, so the start is given as UTC")
		}
	}
	if unit = cmp.Or(unit, c.timeUnit()); unit == 0 {
		if unit, err = t.guessUnit(c, ahead.first, k.pace); err != nil {
			return err
		}
	}
	if unit <= 0 {
		t.assume("column %q gives the order of the rows, and a jump in it is a gap", c.name)
		return nil
	}
	if seconds := ahead.first / unit; isUnixTime(seconds) && t.start.IsZero() {
		t.start = time.UnixMicro(int64(math.Round(seconds * 1e6))).UTC()
	}

	measured, exact := exactRate(times)
	if !exact || unit != 1 || ahead.moments || ahead.first != 0 {
		measured = simplest(unit/k.period, k.tolerance)
	}
	k.period = unit / measured
	switch {
	case t.rate != 0:
		t.assume("a jump in column %q is a gap", c.name)
		if math.Abs(measured/t.rate-1) > 0.02+k.tolerance {
			t.doubt("column %q suggests %.6g Hz, but %g Hz is used", c.name, measured, t.rate)
		}
	case !(measured >= minRate && measured <= maxRate):
		return fmt.Errorf("column %q gives a rate of %g Hz; pass --time-unit if its unit is mistaken, or %s", c.name, measured, ignoreTime)
	default:
		t.rate = measured
		t.assume("%.8g Hz, from the times in column %q", measured, c.name)
	}
	if k.uneven || k.repeats {
		t.assume("the times are uneven: rows are taken as evenly spaced, and a step of over %.3g s as a gap", k.longest/unit)
	}
	return nil
}

// doubtInterleaving warns if the first rows share a time and differ in a label, as they do when each
// channel has rows of its own.
func (t *table) doubtInterleaving(timeColumn int) {
	a, b := t.split(nil, t.rows[0].text), t.split(nil, t.rows[1].text)
	n := min(len(a), len(b), len(t.columns))
	if timeColumn >= n || !bytes.Equal(a[timeColumn], b[timeColumn]) {
		return
	}
	for i, c := range t.columns[:n] {
		if c.holds == words && !bytes.Equal(a[i], b[i]) {
			t.doubt("rows that share a time differ in column %q, yet are read as one signal; if they are channels, give each a column", c.name)
			return
		}
	}
}

// times returns the stamps of the first n rows. A row without one lies between its neighbours.
func (t *table) times(column int, s *stamps, n int) []float64 {
	n = min(n, len(t.rows))
	times := make([]float64, 0, n)
	var cells [][]byte
	unstamped := 0
	for _, l := range t.rows[:n] {
		if cells = t.split(cells[:0], l.text); column >= len(cells) || filled(cells) == 0 || len(cells) == 1 && len(t.columns) > 1 {
			continue
		}
		v, ok := s.read(cells[column])
		if math.IsNaN(v) {
			if ok {
				unstamped++
			}
			continue
		}
		for ; unstamped > 0 && len(times) > 0; unstamped-- {
			last := times[len(times)-1]
			times = append(times, last+(v-last)/float64(unstamped+1))
		}
		times, unstamped = append(times, v), 0
	}
	return times
}

// findTimeColumn returns -1 if there is none.
func (t *table) findTimeColumn(given string) (int, error) {
	if strings.EqualFold(given, "none") {
		return -1, nil
	}
	if given != "" {
		names := make([]string, len(t.columns))
		for i, c := range t.columns {
			if names[i] = c.name; strings.EqualFold(c.name, given) || strings.EqualFold(c.label, given) {
				return i, nil
			}
		}
		if i, err := strconv.Atoi(given); err == nil && i >= 1 && i <= len(names) {
			return i - 1, nil
		}
		return -1, engine.Unknown("time column", given, names)
	}
	const mostCandidates = 16
	best, bestRank, tried := -1, 0, 0
	for i := 0; i < len(t.columns) && tried < mostCandidates && len(t.columns) > 1; i++ {
		c := &t.columns[i]
		named := isTimeLabel(c.label) || scaled(c.unit) != nil || c.label != "" && counterName().MatchString(c.label)
		if c.holds == moment || c.holds == number && (i == 0 || named) {
			tried++
			if rank := t.rank(i); rank > bestRank {
				best, bestRank = i, rank
			}
		}
	}
	return best, nil
}

// rank says how good a time column a column would make: 0 is none. It also sets row numbers aside.
func (t *table) rank(index int) int {
	c := &t.columns[index]
	times := t.times(index, &stamps{dialect: t.dialect, moments: c.holds == moment}, 2048)
	var forward, back int
	for i := 1; i < len(times); i++ {
		if times[i] > times[i-1] {
			forward++
		} else if times[i] < times[i-1] {
			back++
		}
	}
	named := isTimeLabel(c.label)
	rank := 0
	switch {
	case index == 0 && strings.EqualFold(c.name, "time") && c.holds == number:
		rank = 6
	case c.holds == moment:
		rank = 3
	case named && c.timeUnit() != 0, scaled(c.unit) != nil:
		rank = 5
	case named:
		rank = 4
	case counterName().MatchString(c.label) && back == 0 && countsUp(times):
		c.skip = index == 0
		return 1
	case c.label == "" && back == 0 && forward > 0:
		// With no name to go by, only a rise too long or too even for a signal will do.
		if p, _ := findPace(times); forward >= 200 || forward >= 7 && !p.uneven && !p.repeats && p.tolerance < 0.01 {
			return 2
		}
	}
	plain := c.holds == moment || timeWord().MatchString(strings.ToLower(c.name))
	switch {
	case rank == 0:
		return 0
	case forward > 0 && back == 0:
		return rank + 8
	case forward > 4*back:
		return rank
	case plain:
		return 1 // so that its fault is named
	}
	return 0
}

// countsUp reports whether nearly all steps are 1.
func countsUp(x []float64) bool {
	ones := 0
	for i := 1; i < len(x); i++ {
		if x[i] == x[i-1]+1 {
			ones++
		}
	}
	return ones >= 2 && 10*ones >= 9*(len(x)-1)
}

// guessUnit chooses among units a thousand apart, by the date or the rate that each would give.
func (t *table) guessUnit(c *column, first float64, p pace) (float64, error) {
	units, names := []float64{1, 1e3, 1e6, 1e9}, []string{"seconds", "milliseconds", "microseconds", "nanoseconds"}
	choose := func(fits func(unit, rate float64) bool) int {
		return slices.IndexFunc(units, func(unit float64) bool { return fits(unit, unit/p.period) })
	}
	counts := math.Abs(p.period-1) <= p.tolerance && !p.repeats
	if c.label == "time" && strings.HasPrefix(string(t.rows[0].text), slowStart) {
		return 1, nil
	}
	if i := choose(func(unit, rate float64) bool { return isUnixTime(first/unit) && rate >= 0.05 }); i >= 0 {
		t.assume("column %q is Unix time in %s", c.name, names[i])
		return units[i], nil
	}
	i := choose(func(unit, rate float64) bool { return rate >= slowRate*0.99 && (unit == 1 || rate <= 1010) })
	switch {
	case first > 3e4 && first < 8e4 && p.period < 1e-5:
		t.assume("column %q is a spreadsheet's date, in days", c.name)
		return timeUnits["days"], nil
	case counts && !isTimeLabel(c.label):
		return samples, nil
	case t.rate != 0:
		if i := choose(func(_, rate float64) bool { return math.Abs(rate/t.rate-1) < 0.5 }); i >= 0 {
			return units[i], nil
		}
		if i == 0 {
			return 1, nil
		}
		return samples, nil
	case i == 0 && c.label != "":
		t.assume("column %q names no unit and is taken as seconds", c.name)
		return 1, nil
	case i >= 0 && !counts:
		t.doubt("column %q is taken as time in %s, which gives %.4g Hz; pass --time-unit or --time-column if it is not",
			c.name, names[i], units[i]/p.period)
		return units[i], nil
	}
	return 0, fmt.Errorf("column %q steps by %.4g and names no unit: that is %.4g Hz in seconds and %.4g Hz in milliseconds; "+
		"pass --time-unit s, ms, us or ns, or --rate HZ", c.name, p.period, 1/p.period, 1e3/p.period)
}
