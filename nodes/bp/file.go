package bp

import (
	"bytes"
	"cmp"
	_ "embed" // for the built-in models
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	fileFormat  = "pulsegraph-bp"
	fileVersion = 1

	// LongestFile is the most bytes that a model's text may have.
	LongestFile = 64 << 10
)

type header struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
}

type file struct {
	header
	*Model
}

// The models that are built in. docs/pressure.md has the commands that made them. Only acrossText may
// be fitted again, since the papers' graphs and users' files rest on the other two.
var (
	//go:embed models/across.json
	acrossText string
	//go:embed models/uci_cuffless.json
	uciText string
	//go:embed models/ppg_bp.json
	ppgBPText string

	builtIn = map[string]string{"": acrossText, "uci_cuffless": uciText, "ppg_bp": ppgBPText}

	// fallback supplies a part that a text lacks. It takes its population from ppg_bp, since what shape
	// says about a stranger's pressure in uci_cuffless holds in no other data set.
	fallback = sync.OnceValues(func() (*Model, error) {
		uci, err1 := parse(uciText)
		ppgBP, err2 := parse(ppgBPText)
		if err := cmp.Or(err1, err2); err != nil {
			return nil, err
		}
		return &Model{ppgBP.Population, uci.Change}, nil
	})
)

// Load returns the model with the given text. "" is the built-in model, and "uci_cuffless" and "ppg_bp"
// are those fitted on one data set. A missing Population is ppg_bp's, and a missing Change is
// uci_cuffless's. The caller must not change the parts.
func Load(text string) (*Model, error) {
	standard, err := fallback()
	if err != nil {
		return nil, err
	}
	m, err := parse(cmp.Or(builtIn[text], text))
	if err != nil {
		return nil, err
	}
	return &Model{cmp.Or(m.Population, standard.Population), cmp.Or(m.Change, standard.Change)}, nil
}

// Text returns m as Load reads it, or why Load would refuse it.
func (m *Model) Text() (string, error) {
	if err := m.check(); err != nil {
		return "", err
	}
	text, err := json.MarshalIndent(file{header{fileFormat, fileVersion}, m}, "", "  ")
	return string(text) + "\n", err
}

func parse(text string) (*Model, error) {
	const cure = "make one with pulsegraph bp fit"
	text = strings.TrimSpace(strings.TrimPrefix(text, "\ufeff"))
	switch {
	case len(text) > LongestFile:
		return nil, fmt.Errorf("over %d KiB is too long for a model; %s", LongestFile>>10, cure)
	case !strings.HasPrefix(text, "{"):
		return nil, fmt.Errorf("%.40q is not the text of a model; to read a file, write @ before its name, as in --set model=@mine.json", text)
	}
	var h header
	switch err := json.Unmarshal([]byte(text), &h); {
	case err != nil:
		return nil, fmt.Errorf("the model is damaged: %w; %s", err, cure)
	case h.Format != fileFormat:
		return nil, fmt.Errorf("this is not a blood-pressure model; %s", cure)
	}
	switch err := engine.CheckVersion("the model", h.Version, fileVersion); {
	case errors.Is(err, engine.ErrNewer):
		return nil, fmt.Errorf("%w, or %s", err, cure)
	case err != nil:
		return nil, fmt.Errorf("%w; %s", err, cure)
	}
	f := file{Model: &Model{}}
	err := decodeStrictly(strings.NewReader(text), &f)
	if err == nil {
		err = f.check()
	}
	if err != nil {
		return nil, fmt.Errorf("the model is damaged: %w; %s", err, cure)
	}
	return f.Model, nil
}

func decodeStrictly(r io.Reader, v any) error {
	d := json.NewDecoder(r)
	d.DisallowUnknownFields()
	return d.Decode(v)
}

// MarshalJSON writes the terms in use, under the names of their features.
func (t Terms) MarshalJSON() ([]byte, error) {
	named := map[string]Term{}
	for i, term := range t {
		if term != (Term{}) {
			named[features[i]] = term
		}
	}
	return json.Marshal(named)
}

// UnmarshalJSON refuses a feature that it does not know.
func (t *Terms) UnmarshalJSON(text []byte) error {
	var named map[string]Term
	if err := decodeStrictly(bytes.NewReader(text), &named); err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(named)) {
		i := slices.Index(features[:], name)
		if i < 0 {
			return engine.Unknown("feature", name, features[:])
		}
		t[i] = named[name]
	}
	return nil
}

func (m *Model) check() error {
	if m.Population == nil && m.Change == nil {
		return errors.New("it has neither population nor change")
	}
	if p := m.Population; p != nil {
		err := cmp.Or(within("resistance", p.Resistance, 0.1, 10), within("compliance", p.Compliance, 0.05, 100),
			within("systolic", p.Systolic, 20, 300), within("diastolic", p.Diastolic, 20, p.Systolic), p.check())
		if err != nil {
			return fmt.Errorf("population: %w", err)
		}
	}
	if c := m.Change; c != nil {
		err := cmp.Or(within("age", c.Age, 1, 1e7), c.check())
		for i, t := range c.Terms {
			err = cmp.Or(err, within(features[i]+": centre", t.Centre, 0, 0))
		}
		if err != nil {
			return fmt.Errorf("change: %w", err)
		}
	}
	return nil
}

func (g *Regression) check() error {
	err := cmp.Or(within("subjects", float64(g.Subjects), 1, math.MaxInt32), within("ridge", g.Ridge, 0, 1e9),
		within("error", g.Error, 0.1, 300), within("limit", g.Limit, 0.1, 100))
	for i, t := range g.Terms {
		if t != (Term{}) {
			name := features[i] + ": "
			err = cmp.Or(err, within(name+"centre", t.Centre, -1e3, 1e3), within(name+"scale", t.Scale, smallestScale, 1e3),
				within(name+"resistance", t.Resistance, -2, 2), within(name+"compliance", t.Compliance, -2, 2))
		}
	}
	return err
}

func within(name string, v, low, high float64) error {
	if v >= low && v <= high {
		return nil
	}
	return fmt.Errorf("%s is %g, and must be from %g to %g", name, v, low, high)
}
