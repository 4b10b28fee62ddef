package serial

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pulsegraph/pulsegraph/drivers/internal/lazy"
)

const (
	maxLine     = 1024 // bytes
	maxChannels = 64
	counterSpan = 1 << 16
)

// reading is the values on one line.
type reading struct {
	labels  []string // nil when the values have none
	values  []float64
	counter int // -1 unless the line is a frame
	length  int // of the line
}

func (r reading) isLike(other reading) bool {
	return len(r.values) == len(other.values) && slices.Equal(r.labels, other.labels)
}

var field = lazy.Regexp(`(?i)^>?(?:([\pL_][\pL\d_ .()\[\]-]{0,31}?) *[:=] *)?([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|-?inf|ovf)(?:[ \t]*[,;][ \t]*|[ \t]+|$)`)

// parseLine reads "512", "512,498", "ecg:512 ppg:498" or a frame.
func parseLine(line string) (reading, bool) {
	r := reading{counter: -1, length: len(line)}
	if start := strings.LastIndexByte(line, '$'); start >= 0 {
		var ok bool
		if r.counter, line, ok = unframe(line[start+1:]); !ok {
			return r, false
		}
	}
	for line != "" {
		m := field().FindStringSubmatch(line)
		if m == nil || len(r.values) == maxChannels || m[1] != "" && slices.Contains(r.labels, m[1]) {
			return r, false
		}
		v, err := strconv.ParseFloat(m[2], 64)
		if err != nil || math.IsInf(v, 0) {
			v = math.NaN()
		}
		if r.values, line = append(r.values, v), line[len(m[0]):]; m[1] != "" {
			r.labels = append(r.labels, m[1])
		}
	}
	return r, r.values != nil && (r.labels == nil || len(r.labels) == len(r.values))
}

// unframe checks "COUNTER,VALUES*CRC".
func unframe(frame string) (counter int, values string, ok bool) {
	body, sum, _ := strings.Cut(frame, "*")
	crc, err := strconv.ParseUint(sum, 16, 16)
	if err != nil || len(sum) != 4 || uint16(crc) != checksum(body) {
		return 0, "", false
	}
	count, values, _ := strings.Cut(body, ",")
	n, err := strconv.ParseUint(count, 10, 64)
	return int(n % counterSpan), values, err == nil
}

// checksum is CRC-16/XMODEM: polynomial 0x1021, starting from 0.
func checksum(s string) uint16 {
	var crc uint16
	for i := range len(s) {
		crc ^= uint16(s[i]) << 8
		for range 8 {
			crc = crc<<1 ^ 0x1021*(crc>>15)
		}
	}
	return crc
}

var remark = lazy.Regexp(`^(?:#.*|[-=*.]{3,}|[\[(]?[A-Za-z]{2}[ -~]*)$`)

// isRemark tells a message for people from a sample that was damaged on its way.
func isRemark(line string, labels []string) bool {
	return remark().MatchString(line) && (line[0] == '#' || !slices.ContainsFunc(labels, func(label string) bool {
		return strings.Contains(line, label+":") || strings.Contains(line, label+"=")
	}))
}
