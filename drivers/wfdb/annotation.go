package wfdb

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pulsegraph/pulsegraph/drivers/internal/limit"
	"github.com/pulsegraph/pulsegraph/engine"
)

// An annotation file is a series of 16-bit words: a code in the top six bits, and in the rest the
// ticks since the annotation before. The codes from skipCode up carry something else.
const (
	commentCode = 22
	skipCode    = 59 // a longer interval follows
	numberCode  = 60
	subtypeCode = 61
	channelCode = 62
	noteCode    = 63 // text follows

	valueBits = 10
	maxValue  = 1<<valueBits - 1

	maxAnnotationFile = 64 << 20 // bytes

	// symbols has the standard mnemonic of each code, and a space where there is none.
	symbols     = ` NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r`
	beatSymbols = "NLRBAaJSVrFejnE/fQ?"

	// Comments at time 0 that describe the file.
	resolutionNote  = "## time resolution: "
	definitionsNote = "## annotation type definitions"
	endNote         = "## end of definitions"
)

type annotation struct {
	tick            int64
	note            string
	code, channel   uint8
	subtype, number int8
}

// ReadAnnotations reads an annotation file, such as 100.atr or 100.qrs, in order of time. rate is the
// record's frame rate in hertz. It may be 0 for a file that states its own time resolution.
//
// Each event has the text field "symbol", such as N or V, and the flag "beat". It has the text
// "note" and the numbers "subtype", "channel" and "number" only where they are not empty or 0.
func ReadAnnotations(path string, rate float64) ([]engine.Event, error) {
	return readAnnotations(path, rate, func(string) {})
}

func readAnnotations(path string, rate float64, warn func(string)) ([]engine.Event, error) {
	data, err := readFile(path, maxAnnotationFile)
	if err != nil {
		return nil, err
	}
	list, complete, err := parseAnnotations(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if !complete {
		warn(fmt.Sprintf("%s: cut short after %d annotations", path, len(list)))
	}
	events, err := toEvents(list, rate)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return events, nil
}

// parseAnnotations decodes a file, and reports whether it has its end mark.
func parseAnnotations(data []byte) (list []annotation, complete bool, err error) {
	list = make([]annotation, 0, min(len(data)/2, limit.Annotations))
	var tick int64
	last := new(annotation)
	for len(data) >= 2 {
		word := binary.LittleEndian.Uint16(data)
		code, value := uint8(word>>valueBits), int(word&maxValue)
		data = data[2:]
		switch {
		case word == 0:
			return list, true, nil
		case code == skipCode && len(data) < 4, code == noteCode && len(data) < value:
			return list, false, nil
		case code == skipCode: // the high half comes first
			tick += int64(int16(binary.LittleEndian.Uint16(data)))<<16 | int64(binary.LittleEndian.Uint16(data[2:]))
			data = data[4:]
		case code == numberCode:
			last.number = int8(value)
		case code == subtypeCode:
			last.subtype = int8(value)
		case code == channelCode:
			last.channel = uint8(value)
		case code == noteCode:
			note, _, _ := strings.Cut(string(data[:value]), "\x00")
			last.note = strings.ToValidUTF8(note, "\uFFFD")
			data = data[min(len(data), value+value%2):]
		case len(list) == limit.Annotations:
			return nil, false, fmt.Errorf("more than the limit of %d annotations", limit.Annotations)
		default: // channel and number carry over from the annotation before
			tick += int64(value)
			list = append(list, annotation{tick: tick, code: code, channel: last.channel, number: last.number})
			last = &list[len(list)-1]
		}
	}
	return list, false, nil
}

func toEvents(list []annotation, rate float64) ([]engine.Event, error) {
	custom := map[uint8]string{}
	defining := false
	for ; len(list) > 0 && list[0].tick == 0 && list[0].code == commentCode; list = list[1:] {
		note := list[0].note
		if resolution, ok := strings.CutPrefix(note, resolutionNote); ok {
			rate, _ = strconv.ParseFloat(strings.TrimSpace(resolution), 64)
		} else if note == definitionsNote || note == endNote {
			defining = note == definitionsNote
		} else if !defining {
			break
		} else if words := strings.Fields(note); len(words) >= 2 {
			if code, err := strconv.ParseUint(words[0], 10, 6); err == nil {
				custom[uint8(code)] = words[1]
			}
		}
	}
	if err := limit.Rate(rate); err != nil {
		return nil, fmt.Errorf("cannot time the annotations: %w", err)
	}
	slices.SortStableFunc(list, func(a, b annotation) int { return cmp.Compare(a.tick, b.tick) })
	events := make([]engine.Event, 0, len(list))
	for _, a := range list {
		if a.code != 0 { // which only moves the time on
			events = append(events, a.event(rate, custom[a.code]))
		}
	}
	return events, nil
}

func (a *annotation) event(rate float64, symbol string) engine.Event {
	switch {
	case symbol != "":
	case int(a.code) < len(symbols) && symbols[a.code] != ' ':
		symbol = symbols[a.code : a.code+1]
	default:
		symbol = fmt.Sprintf("[%d]", a.code)
	}
	beat := len(symbol) == 1 && strings.Contains(beatSymbols, symbol)
	fields := []engine.Field{engine.Text("symbol", symbol), engine.Flag("beat", beat)}
	if a.note != "" {
		fields = append(fields, engine.Text("note", a.note))
	}
	for _, f := range [...]engine.Field{
		engine.Number("subtype", float64(a.subtype)),
		engine.Number("channel", float64(a.channel)),
		engine.Number("number", float64(a.number)),
	} {
		if f.Number != 0 {
			fields = append(fields, f)
		}
	}
	return engine.Event{Time: float64(a.tick) / rate, Fields: fields}
}
