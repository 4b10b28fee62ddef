package monitor

import (
	"math"
	"slices"
	"sync"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/pulsegraph/pulsegraph/engine/ward/subject"
)

const (
	trendStep  = 5   // seconds in a slot
	trendSlots = 720 // an hour
	maxTrends  = 24  // of one bed
)

// trends keeps the last hour of each number in a bed's events, by the log's clock. A slot holds the
// least and the greatest value, so a brief extreme shows, and frames may come twice or out of order.
type trends struct {
	mutex sync.Mutex
	all   []*trend
}

type trend struct {
	output, field string
	latest        int64
	slots         [trendSlots]slot
}

type slot struct {
	number    int64 // Unix time over trendStep
	low, high float32
}

type trendsMessage struct {
	Type   string        `json:"type"`
	Bed    string        `json:"bed"`
	Step   int           `json:"step"`
	Series []trendSeries `json:"series"`
}

type trendSeries struct {
	Output string       `json:"output"`
	Field  string       `json:"field"`
	Start  int64        `json:"start"`  // Unix time
	Points [][3]float32 `json:"points"` // seconds from Start, least, greatest
}

// hasTrend leaves out the outputs that the page shows in other ways.
func hasTrend(output string) bool {
	return output != "beats" && output != "quality"
}

func (t *trends) take(e ward.Entry, f *ward.Frame) {
	output := subject.Name(e.Subject)
	if len(f.Events) == 0 || !hasTrend(output) {
		return
	}
	t.mutex.Lock()
	defer t.mutex.Unlock()
	for _, event := range f.Events {
		isNote := event.Text("mended") != "" // of the conditioning; its count is no vital sign
		if isNote || event.IsAlarm() {
			continue
		}
		for _, field := range event.Fields {
			if field.Kind == engine.NumberField && math.Abs(field.Number) <= math.MaxFloat32 {
				t.add(output, shorten(field.Name), e.Time.Unix()/trendStep, float32(field.Number))
			}
		}
	}
}

func (t *trends) add(output, field string, number int64, v float32) {
	i := slices.IndexFunc(t.all, func(s *trend) bool { return s.output == output && s.field == field })
	if i < 0 {
		if len(t.all) == maxTrends {
			return
		}
		i, t.all = len(t.all), append(t.all, &trend{output: output, field: field})
	}
	t.all[i].latest = max(t.all[i].latest, number)
	if s := &t.all[i].slots[number%trendSlots]; s.number < number {
		*s = slot{number, v, v}
	} else if s.number == number {
		s.low, s.high = min(s.low, v), max(s.high, v)
	}
}

func (t *trends) message(bed string) trendsMessage {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	m := trendsMessage{Type: "trends", Bed: bed, Step: trendStep, Series: []trendSeries{}}
	for _, one := range t.all {
		first := one.latest - trendSlots + 1
		series := trendSeries{Output: one.output, Field: one.field, Start: first * trendStep}
		for number := first; number <= one.latest; number++ {
			if s := one.slots[number%trendSlots]; s.number == number {
				series.Points = append(series.Points, [3]float32{float32((number - first) * trendStep), s.low, s.high})
			}
		}
		m.Series = append(m.Series, series)
	}
	return m
}
