package engine

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Args holds checked values for the parameters of a node and of the methods it names. A value is
// a float64, a []float64, a bool, a string or, for a method, a *Spec. Unset parameters read as zero.
type Args map[string]any

// Has reports whether the parameter was given or has a default.
func (a Args) Has(name string) bool {
	_, ok := a[name]
	return ok
}

// Float returns a number or a window.
func (a Args) Float(name string) float64 {
	v, _ := a[name].(float64)
	return v
}

// Int returns an integer.
func (a Args) Int(name string) int {
	return int(a.Float(name))
}

// List returns a list of numbers. The caller must not change it.
func (a Args) List(name string) []float64 {
	v, _ := a[name].([]float64)
	return v
}

// Flag returns a flag.
func (a Args) Flag(name string) bool {
	v, _ := a[name].(bool)
	return v
}

// Text returns a text.
func (a Args) Text(name string) string {
	v, _ := a[name].(string)
	return v
}

// Method returns the rule, shrink function or classifier that a parameter names. Its constructor
// takes the same Args: a.Method("rule").Rule(a).
func (a Args) Method(name string) *Spec {
	v, _ := a[name].(*Spec)
	return v
}

// Args checks the given values against a spec's parameters and fills in the defaults. A method is
// given by its name in r or as a *Spec.
func (r *Registry) Args(spec *Spec, given map[string]any) (Args, error) {
	return r.args(spec, given, nil)
}

func (r *Registry) args(spec *Spec, given map[string]any, wired []string) (Args, error) {
	args := Args{}
	specs := []*Spec{spec}
	var known []string
	for i := 0; i < len(specs); i++ {
		for _, p := range specs[i].Params {
			known = append(known, p.Name)
			v, ok := given[p.Name]
			if !ok {
				v = p.Default
			}
			if v == nil {
				continue
			}
			v, err := r.convert(&p, v)
			if err != nil {
				return nil, err
			}
			args[p.Name] = v
			if method, ok := v.(*Spec); ok && i == 0 {
				specs = append(specs, method)
			}
		}
	}
	for _, in := range spec.Inputs[min(1, len(spec.Inputs)):] {
		known = append(known, in.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if !args.Has(name) {
			return nil, Unknown("parameter", name, known)
		}
	}
	seen := maps.Clone(args)
	for _, name := range wired {
		seen[name] = true
	}
	for _, s := range specs {
		if err := s.accept(seen); err != nil {
			return nil, err
		}
	}
	return args, nil
}

func (s *Spec) accept(args Args) error {
	for _, p := range s.Params {
		if p.Required && !args.Has(p.Name) {
			return fmt.Errorf("%s is missing; add %s = … (%s)", p.Name, p.Name, p.Help)
		}
	}
	if s.Check != nil {
		return s.Check(args)
	}
	return nil
}

// convert checks one value and returns it in the form that Args holds.
func (r *Registry) convert(p *Param, v any) (any, error) {
	if n, ok := v.(int); ok {
		v = float64(n)
	}
	if p.Type == ParamList {
		return p.convertList(v)
	}
	kind, isMethod := p.method()
	switch v := v.(type) {
	case float64:
		if p.Type == ParamNumber || p.Type == ParamWindow || p.Type == ParamInteger && v == math.Trunc(v) {
			return v, p.checkRange(v)
		}
	case bool:
		if p.Type == ParamFlag {
			return v, nil
		}
	case *Spec:
		if isMethod && v.Kind() == kind {
			return v, nil
		}
	case string:
		switch {
		case isMethod:
			return r.Find(kind, v)
		case p.Type == ParamWindow && v == "all":
			return math.Inf(1), nil
		case p.Type == ParamFlag && (v == "on" || v == "off"):
			return v == "on", nil
		case p.Type == ParamText && len(p.Choices) > 0 && !slices.Contains(p.Choices, v):
			return nil, Unknown(p.Name, v, p.Choices)
		case p.Type == ParamText:
			return v, nil
		}
	}
	return nil, fmt.Errorf("%s must be %s, not %s", p.Name, p.wanted(), describe(v))
}

// longestList is the most numbers in a list: a FIR filter of a minute at 1 kHz.
const longestList = 1 << 16

// convertList also takes one number, or a text of numbers with commas between.
func (p *Param) convertList(v any) (any, error) {
	var list []float64
	switch v := v.(type) {
	case []float64:
		list = slices.Clone(v)
	case float64:
		list = []float64{v}
	case string:
		list, _ = ParseList(v)
	}
	if len(list) == 0 || len(list) > longestList {
		return nil, fmt.Errorf("%s must be %s, with 1 to %d of them, not %.80s", p.Name, p.wanted(), longestList, describe(v))
	}
	for _, item := range list {
		if err := p.checkRange(item); err != nil {
			return nil, err
		}
	}
	return list, nil
}

// ParseList reads numbers with commas or white space between, as a setting gives a list.
func ParseList(text string) (list []float64, ok bool) {
	for item := range strings.FieldsSeq(strings.ReplaceAll(text, ",", " ")) {
		v, err := strconv.ParseFloat(item, 64)
		if err != nil {
			return nil, false
		}
		list = append(list, v)
	}
	return list, len(list) > 0
}

func (p *Param) checkRange(v float64) error {
	limited := p.Min != 0 || p.Max != 0
	if math.IsNaN(v) || math.IsInf(v, 0) || limited && (v < p.Min || v > p.Max) {
		return fmt.Errorf("%s = %g is out of range; give %s", p.Name, v, p.wanted())
	}
	return nil
}

// wanted says in words what p takes.
func (p *Param) wanted() string {
	span := ""
	if p.Min != 0 || p.Max != 0 {
		span = fmt.Sprintf(" from %g to %g", p.Min, p.Max)
		if p.Unit != "" {
			span += " " + p.Unit
		}
	}
	switch p.Type {
	case ParamNumber:
		return "a number" + span
	case ParamInteger:
		return "a whole number" + span
	case ParamWindow:
		return "a number" + span + ` or "all"`
	case ParamList:
		return "a list of numbers" + span + ", such as { 1, 2 }"
	case ParamFlag:
		return "true or false"
	case ParamText:
		if len(p.Choices) > 0 {
			return "one of " + list(p.Choices)
		}
		return "a text in quotes"
	}
	return fmt.Sprintf("a %s's name or a function", p.Type)
}

func describe(v any) string {
	switch v := v.(type) {
	case string:
		return strconv.Quote(v)
	case *Spec:
		return fmt.Sprintf("the %s %s", v.Kind(), v.Name)
	}
	return fmt.Sprint(v)
}
