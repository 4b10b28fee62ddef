package engine

import (
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"
)

const (
	dumpWidth   = 150 // characters up to which a group stays on one line
	dumpFloats  = 4   // items up to which a []float64 is spelled out
	dumpSamples = 4   // empty slices within each other that show an item, which ends a recursive type
)

// dump lists the values that a State reads. A value's spelling shows its encoding: 1.0 is a float,
// 1 a signed and 1u an unsigned integer. On a nil dump every method does nothing.
type dump struct {
	entries []string // of the innermost open group
	samples int      // how many samples it lies within
}

func (d *dump) text() string { return strings.Join(d.entries, "\n") + "\n" }

func (d *dump) add(name, text string) {
	d.entries = append(d.entries, strings.TrimSpace(name+" "+text))
}

// open begins a group, and returns what close needs to go back to the one around it.
func (d *dump) open() (outer []string) {
	if d == nil {
		return nil
	}
	outer = d.entries
	d.entries = nil
	return outer
}

// close ends a group, between a pair of brackets.
func (d *dump) close(outer []string, name, brackets string) {
	if d == nil {
		return
	}
	inside := strings.Join(d.entries, ", ")
	if len(inside) > dumpWidth {
		inside = strings.ReplaceAll("\n"+strings.Join(d.entries, "\n"), "\n", "\n  ") + "\n"
	}
	d.entries = outer
	d.add(name, brackets[:1]+inside+brackets[1:])
}

// sample shows the zero item of an empty slice, so that its layout is listed all the same. The
// engine's own types are only named.
func (d *dump) sample(slice reflect.Value, version int, declared bool) {
	if d == nil || slice.Len() > 0 || d.samples == dumpSamples {
		return
	}
	item := reflect.New(slice.Type().Elem()).Interface()
	if layoutOf(item) != nil {
		d.add("no", slice.Type().Elem().Name())
		return
	}
	d.samples++
	saving := State{version: version, dump: d}
	saving.field("no", item, declared)
	d.samples--
}

func (d *dump) value(name string, pointer any) {
	if d != nil {
		d.add(name, spell(reflect.ValueOf(pointer).Elem()))
	}
}

func spell(v reflect.Value) string {
	switch {
	case v.CanFloat():
		return spellFloat(v.Float())
	case v.CanInt():
		return strconv.FormatInt(v.Int(), 10)
	case v.CanUint():
		return strconv.FormatUint(v.Uint(), 10) + "u"
	case v.Kind() == reflect.Bool:
		return strconv.FormatBool(v.Bool())
	case v.Kind() == reflect.String:
		return strconv.Quote(v.String())
	}
	switch v := v.Interface().(type) {
	case time.Time:
		return v.Format(time.RFC3339Nano)
	case []float64:
		return spellFloats(v)
	}
	return fmt.Sprintf("(%d bytes)", v.Len())
}

func spellFloat(v float64) string {
	text := strconv.FormatFloat(v, 'g', -1, 64)
	if v == math.Trunc(v) && !strings.ContainsAny(text, "eI") {
		return text + ".0"
	}
	return text
}

func spellFloats(x []float64) string {
	if len(x) > dumpFloats {
		return fmt.Sprintf("(%d floats: %s … %s)", len(x), spellFloat(x[0]), spellFloat(x[len(x)-1]))
	}
	text := fmt.Sprintf("(%d floats", len(x))
	for _, v := range x {
		text += " " + spellFloat(v)
	}
	return text + ")"
}
