package text

import (
	"strings"
	"unicode"

	"github.com/pulsegraph/pulsegraph/drivers/internal/lazy"
)

// samples stands in timeUnits for a column that counts rows.
const samples = -1

// timeUnits gives how many of each unit make a second.
var timeUnits = func() map[string]float64 {
	units := map[string]float64{}
	for names, perSecond := range map[string]float64{
		"s sec secs second seconds sek sekunden seg segundos secondes 秒": 1,
		"ms msec msecs millis millisecond milliseconds 毫秒":               1e3,
		"us µs μs usec micros microsecond microseconds":                  1e6,
		"ns nsec nanos nanosecond nanoseconds":                           1e9,
		"min mins minute minutes":                                        1.0 / 60,
		"h hour hours":                                                   1.0 / 3600,
		"day days":                                                       1.0 / day,
		"samples":                                                        samples,
	} {
		for name := range strings.FieldsSeq(names) {
			units[name] = perSecond
		}
	}
	return units
}()

var (
	signalUnit = lazy.Regexp(`^(?:[munµμ]V|V|(?i:[muµ]v|(?:milli|micro)?volts?|mmhg|k?pa|cmh2o|bpm|hz|n\.?u\.?|a\.?u\.?|adu|adc|lsb|` +
		`counts?|raw|units?|[µμu]s|k?ohms?|degc|°[cf]|m/s(?:\^?2|²)|deg/s|l/min|h+:mm:ss.*|mm:ss.*)|m?g|[mµμu]A|%|-|Ω)$`)
	// scaledUnit is the unit of a column that counts intervals, such as "0.008 sec".
	scaledUnit = lazy.Regexp(`^([\d.]+(?:e-?\d+)?) ?(\pL+)$`)
	timeWord   = lazy.Regexp(`^(?:(?:date|unix|epoch|rel|elapsed)?time(?:stamps?|r|s)?|elapsed|epoch|` +
		`zeit(?:stempel)?|uhrzeit|temps|tempo|tiempo|tijd|tid|czas|время|时间|時間|時刻)$`)
	counterName = lazy.Regexp(`(?i)^(?:|#|n|no\.?|nr\.?|row|idx|index|unnamed: 0|sample(?:[ _]?(?:#|no\.?|number|index|count))?)$`)
)

// scaled returns what scaledUnit finds. Most files have no such unit, and need not compile it.
func scaled(unit string) []string {
	if strings.IndexAny(unit, "0123456789.") != 0 {
		return nil
	}
	return scaledUnit().FindStringSubmatch(unit)
}

func isUnit(s string) bool {
	if m := scaled(s); m != nil {
		return timeUnits[strings.ToLower(m[2])] > 0
	}
	return signalUnit().MatchString(s) || timeUnits[strings.ToLower(s)] != 0
}

// splitUnit parts a label such as "ECG (mV)". A label such as "ecg_mV" gives its unit and stays whole.
func splitUnit(label string) (name, unit string) {
	if m := bracketed().FindStringSubmatch(label); m != nil && m[1] != "" && isUnit(m[2]) && !strings.EqualFold(m[2], "raw") {
		return m[1], m[2]
	}
	last := label[strings.LastIndexAny(label, "_ ")+1:]
	if last != label && (last == "mV" || last == "uV" || last == "µV" || last == "mmHg") {
		return label, last
	}
	return label, ""
}

// wordsOf cuts a label at every sign, and where a capital follows a small letter.
func wordsOf(label string) []string {
	var spaced []rune
	previous := ' '
	for _, r := range label {
		if unicode.IsUpper(r) && unicode.IsLower(previous) {
			spaced = append(spaced, ' ')
		}
		spaced, previous = append(spaced, unicode.ToLower(r)), r
	}
	return strings.FieldsFunc(string(spaced), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

// isTimeLabel holds for "Time [s]", "tempo_ms", "t" and "millis", but not for "RR (ms)".
func isTimeLabel(label string) bool {
	words := wordsOf(label)
	for _, w := range words {
		if timeWord().MatchString(w) {
			return true
		}
	}
	if len(words) == 0 || len(words) > 2 {
		return false
	}
	first, last := words[0], words[len(words)-1]
	return (first == "t" || first == "ts") && (first == last || timeUnits[last] > 0) || first == last && timeUnits[last] >= 1
}

// timeUnit returns how many of the column's unit make a second, or 0 if it names none.
func (c *column) timeUnit() float64 {
	if m := scaled(c.unit); m != nil {
		if size, _ := parseNumber([]byte(m[1]), '.'); size > 0 {
			return timeUnits[strings.ToLower(m[2])] / size
		}
	}
	for _, w := range append(wordsOf(c.unit), wordsOf(c.label)...) {
		if unit := timeUnits[w]; unit != 0 && w != "day" { // as in "time of day"
			return unit
		}
	}
	return 0
}
