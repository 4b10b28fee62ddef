package engine_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine"
)

// layout makes a Stateful of a function.
type layout func(*engine.State)

func (l layout) State(s *engine.State) { l(s) }

func TestAnOlderLayoutLoadsIntoAChangedStruct(t *testing.T) {
	old := struct {
		level  float64
		recent [3]float64
	}{0.5, [3]float64{1, 2, 3}}
	saved, err := engine.SaveState(nil, layout(func(s *engine.State) {
		s.Field("level", &old.level)
		s.Array("recent", &old.recent, 3)
	}), 1)
	must(t, err)

	changed := struct {
		peak   float64
		recent [2]float64
		level  float64
	}{peak: 9}
	dump, err := engine.DumpState(saved, layout(func(s *engine.State) {
		s.Field("level", &changed.level)
		if s.Version() == 1 {
			s.Array("recent", &changed.recent, 3)
			return
		}
		s.Array("recent", &changed.recent, 2)
		s.Field("peak", &changed.peak)
	}), 1)
	must(t, err)
	equal(t, fmt.Sprint(changed), "{9 [1 2] 0.5}")
	equal(t, dump, "level 0.5\nrecent [1.0, 2.0, 3.0]\n")
}

func TestALayoutThatWouldFollowADeclarationIsRefused(t *testing.T) {
	var (
		plain struct{ x float64 }
		array [4]float64
	)
	for want, l := range map[string]layout{
		"give a struct a State method": func(s *engine.State) { s.Field("plain", &plain) },
		"pass an array to State.Array": func(s *engine.State) { s.Field("array", &array) },
		"4 items, and its layout 3":    func(s *engine.State) { s.Array("array", &array, 3) },
	} {
		if _, err := engine.SaveState(nil, l, 1); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestStateOfAnotherLengthIsDamaged(t *testing.T) {
	events := []engine.Event{{Time: 1, Fields: []engine.Field{engine.Text("name", "high")}}}
	l := layout(func(s *engine.State) { s.Field("events", &events) })
	saved, err := engine.SaveState(nil, l, 1)
	must(t, err)
	saved = append(saved, 0)
	for n := range len(saved) + 1 {
		err := engine.LoadState(saved[:n], l, 1)
		if whole := n == len(saved)-1; whole == errors.Is(err, engine.ErrDamaged) {
			t.Errorf("%d of %d bytes: %v", n, len(saved)-1, err)
		}
	}
}
