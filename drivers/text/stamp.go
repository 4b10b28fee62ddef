package text

import (
	"bytes"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/internal/lazy"
)

const day = 24 * 60 * 60 // seconds

// clockTime is a time of day, or a time elapsed, as a cell spells it.
type clockTime struct {
	date     []byte // nil when there is none
	seconds  int64  // less the zone's offset
	fraction float64
	zoned    bool
}

// parseMoment reads h:mm:ss.f or m:ss.f, with a date before or after it, AM or PM, and a zone.
func parseMoment(s []byte) (m clockTime, ok bool) {
	colon := bytes.IndexByte(s, ':')
	if colon < 1 || len(s) > 64 {
		return m, false
	}
	if s[0] == '[' && s[len(s)-1] == ']' {
		s, colon = s[1:len(s)-1], colon-1
	}
	start := colon
	for start > 0 && isDigit(s[start-1]) {
		start--
	}
	var elapsed int64
	if days, rest := leadingInteger(s[:start]); string(rest) == " days " { // as pandas writes a duration
		elapsed, s, start = int64(days)*day, s[start:], 0
	}
	if start > 0 {
		m.date = bytes.TrimRight(s[:start], "T_, ")
	}
	var parts [3]int
	n := 0
	for s = s[start:]; ; s = s[1:] {
		if len(s) == 0 || !isDigit(s[0]) {
			return m, false
		}
		parts[n], s = leadingInteger(s)
		if n++; n == len(parts) || len(s) == 0 || s[0] != ':' {
			break
		}
	}
	if len(s) > 1 && (s[0] == '.' || s[0] == ',' || s[0] == ':') && isDigit(s[1]) {
		digits, rest := leadingInteger(s[1:])
		places := len(s) - 1 - len(rest)
		if s[0] == ':' {
			places = max(places, 3) // a fourth field counts milliseconds, padded or not
		}
		m.fraction, s = float64(digits)/powersOfTen[places], bytes.TrimLeft(rest, "0123456789")
	}
	if s = trim(s); len(s) >= 2 && s[1]|0x20 == 'm' && (s[0]|0x20 == 'a' || s[0]|0x20 == 'p') {
		if parts[0] %= 12; s[0]|0x20 == 'p' {
			parts[0] += 12
		}
		s, n = trim(s[2:]), 3
	}
	if n == 2 && m.date == nil {
		m.seconds = int64(parts[0])*60 + int64(parts[1])
	} else {
		m.seconds = elapsed + int64(parts[0])*3600 + int64(parts[1])*60 + int64(parts[2])
	}
	if offset, ok := parseZone(s); ok {
		m.seconds, m.zoned = m.seconds-offset, true
	} else if len(s) > 0 {
		if m.date != nil {
			return m, false
		}
		m.date = s
	}
	dated := len(m.date) >= len("1/2/24") && isDigit(m.date[len(m.date)-1]) && (isDigit(m.date[0]) || monthFirst().Match(m.date))
	return m, n > 1 && parts[1] < 60 && parts[2] <= 60 && (start == 0 && m.date == nil || dated)
}

// parseZone returns the offset of Z, UTC, +01:00 or -0500 in seconds.
func parseZone(s []byte) (int64, bool) {
	if string(s) == "Z" || string(s) == "UTC" || string(s) == "GMT" {
		return 0, true
	}
	if len(s) < 3 || s[0] != '+' && s[0] != '-' {
		return 0, false
	}
	hours, odd := leadingInteger(s[1:3])
	minutes, rest := leadingInteger(bytes.TrimPrefix(s[3:], []byte{':'}))
	offset := int64(hours)*3600 + int64(minutes)*60
	if s[0] == '-' {
		offset = -offset
	}
	return offset, len(odd)+len(rest) == 0
}

var (
	monthFirst = lazy.Regexp(`^[A-Z][a-z]{2,8}\.? \d`)
	dateFields = lazy.Regexp(`^(\d+|\pL+)[-/. ]+(\d+|\pL+)[-/., ]+(\d+)$|^(\d{4})(\d\d)(\d\d)$`)
)

// parseDate returns the days since 1970 that a date can mean: two for 01/02/2024, none for nonsense.
func parseDate(s []byte) (days []int64) {
	m := dateFields().FindStringSubmatch(string(s))
	if m == nil {
		return nil
	}
	var v [3]int
	named := -1
	for i := range v {
		field := m[1+i] + m[4+i]
		if month, err := time.Parse("Jan", field[:min(3, len(field))]); err == nil {
			v[i], named = int(month.Month()), i
		} else {
			v[i], _ = strconv.Atoi(field) // 0 is no day and no month
		}
	}
	add := func(year, month, d int) {
		if year < 100 {
			year += 2000
		}
		date := time.Date(year, time.Month(month), d, 0, 0, 0, 0, time.UTC)
		if year < 3000 && int(date.Month()) == month && date.Day() == d {
			days = append(days, date.Unix()/day)
		}
	}
	switch {
	case v[0] > 31:
		add(v[0], v[1], v[2])
	case named == 0:
		add(v[2], v[0], v[1])
	case named == 1 || v[0] == v[1] || strings.Contains(m[0], "."):
		add(v[2], v[1], v[0])
	default:
		add(v[2], v[1], v[0])
		add(v[2], v[0], v[1])
	}
	return days
}

// stamps reads a time column as the time since its first stamp, in the column's own unit. Whole
// parts are subtracted as integers, because nanoseconds since 1970 do not fit a float64.
type stamps struct {
	dialect
	moments bool

	begun    bool
	whole    int64 // of the first stamp
	fraction float64
	first    float64   // both together
	start    time.Time // the first moment, if its date is certain
	zoned    bool

	date    []byte  // of the last moment
	days    []int64 // what it can mean
	elapsed int64   // days from the first date to it
}

// read returns NaN for a cell with no stamp, and false for one that holds something else.
func (s *stamps) read(cell []byte) (float64, bool) {
	if s.moments {
		if m, ok := parseMoment(unquote(cell)); ok {
			return s.moment(m)
		}
	}
	v, c := s.value(cell)
	if c != number || s.moments {
		return math.NaN(), c < number
	}
	if !s.begun {
		s.first = v
	}
	if math.Abs(s.first) < 1e8 {
		s.begun = true
		return v - s.first, true
	}
	cell = unquote(cell)
	var whole int64
	i := 0
	for ; i < len(cell) && isDigit(cell[i]); i++ {
		whole = 10*whole + int64(cell[i]-'0')
	}
	fraction, ok := parseNumber(cell[i:], s.mark)
	switch {
	case math.Abs(v) >= 9e18:
		s.begun = true
		return v - s.first, true
	case i < len(cell) && (!ok || i == 0 || bytes.ContainsAny(cell[i:], "eE")):
		whole, fraction = int64(v), v-math.Trunc(v)
	}
	return s.since(whole, fraction), true
}

func (s *stamps) since(whole int64, fraction float64) float64 {
	if !s.begun {
		s.begun, s.whole, s.fraction = true, whole, fraction
	}
	return float64(whole-s.whole) + (fraction - s.fraction)
}

func (s *stamps) moment(m clockTime) (float64, bool) {
	if !bytes.Equal(m.date, s.date) {
		days := parseDate(m.date)
		if len(days) == 0 {
			return math.NaN(), false
		}
		if !s.begun && len(days) == 1 {
			s.start, s.zoned = time.Unix(days[0]*day+m.seconds, int64(math.Round(m.fraction*1e9))).UTC(), m.zoned
		}
		// Whether day or month comes first, a recording moves on to the nearest date.
		nearest := math.Inf(1)
		for _, from := range s.days {
			for _, to := range days {
				if d := float64(to - from); math.Abs(d-0.25) < math.Abs(nearest-0.25) {
					nearest = d
				}
			}
		}
		if s.days != nil {
			s.elapsed += int64(nearest)
		}
		s.date, s.days = bytes.Clone(m.date), days
	}
	return s.since(s.elapsed*day+m.seconds, m.fraction), true
}
