package engine

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// Registry holds the nodes and methods that graphs can name. The zero value is empty and ready.
// Once filled, it may be read from many goroutines.
type Registry struct {
	specs   []*Spec
	yielded []*Spec // whose names have been taken over
}

// Add registers specs. It refuses one that is malformed or whose name is taken within its kind,
// unless the spec that has the name yields.
func (r *Registry) Add(specs ...*Spec) error {
	for _, s := range specs {
		if err := r.validate(s); err != nil {
			return fmt.Errorf("%s %q: %w", s.Kind(), s.Name, err)
		}
		if i := slices.IndexFunc(r.specs, s.isNamesake); i >= 0 {
			r.yielded = append(r.yielded, r.specs[i])
			r.specs = slices.Delete(r.specs, i, i+1)
		}
		r.specs = append(r.specs, s)
	}
	return nil
}

// Find returns the spec of a kind by its name, or an error that suggests one.
func (r *Registry) Find(kind Kind, name string) (*Spec, error) {
	var known []string
	for _, s := range r.specs {
		if s.Kind() != kind {
			continue
		}
		if s.Name == name {
			return s, nil
		}
		known = append(known, s.Name)
	}
	slices.Sort(known)
	return nil, Unknown(string(kind), name, known)
}

// Original is Find for callers that rely on a built-in, whether or not it has yielded its name.
func (r *Registry) Original(kind Kind, name string) (*Spec, error) {
	for _, s := range r.yielded {
		if s.Kind() == kind && s.Name == name {
			return s, nil
		}
	}
	return r.Find(kind, name)
}

func (s *Spec) isNamesake(other *Spec) bool { return s.Name == other.Name && s.Kind() == other.Kind() }

// Specs returns all the specs, by kind and then by name.
func (r *Registry) Specs() []*Spec {
	order := []Kind{KindSource, KindNode, KindClassifier, KindRule, KindShrink}
	return slices.SortedFunc(slices.Values(r.specs), func(a, b *Spec) int {
		return cmp.Or(slices.Index(order, a.Kind())-slices.Index(order, b.Kind()), cmp.Compare(a.Name, b.Name))
	})
}

func (r *Registry) validate(s *Spec) error {
	if err := checkName(s.Name); err != nil {
		return err
	}
	if slices.ContainsFunc(r.specs, func(o *Spec) bool { return o.isNamesake(s) && !o.Yields }) {
		return errors.New("the name is taken; choose another")
	}
	var names []string
	for _, p := range s.Params {
		names = append(names, p.Name)
		_, isMethod := p.method()
		if !isMethod && !slices.Contains([]ParamType{ParamNumber, ParamInteger, ParamFlag, ParamText, ParamWindow, ParamList}, p.Type) {
			return fmt.Errorf("parameter %s has the unknown type %q", p.Name, p.Type)
		}
		if p.Default != nil && !isMethod {
			if _, err := r.convert(&p, p.Default); err != nil {
				return fmt.Errorf("default: %w", err)
			}
		}
	}
	for _, in := range s.Inputs {
		names = append(names, in.Name)
	}
	for i, name := range names {
		if err := checkName(name); err != nil {
			return err
		}
		if slices.Contains(names[:i], name) {
			return fmt.Errorf("two of its inputs and parameters are called %s", name)
		}
	}
	if s.Kind() == KindNode {
		return s.checkPorts()
	}
	return nil
}

func (s *Spec) checkPorts() error {
	if len(s.Inputs) == 0 || len(s.Inputs) > maxInlets {
		return fmt.Errorf("a node has 1 to %d inputs, not %d", maxInlets, len(s.Inputs))
	}
	if err := s.checkOutputs(); err != nil {
		return err
	}
	first := s.Inputs[0]
	for i, in := range s.Inputs {
		if err := in.Type.check(); err != nil {
			return err
		}
		if in.Type == TypeBands && len(s.Inputs) > 1 {
			return errors.New("only a node with a single input can take bands")
		}
		if in.Paired && (i == 0 || in.Type != TypeSignal || first.Type != TypeSignal || first.Optional) {
			return fmt.Errorf("input %s is paired, so it and the first input must be two signals", in.Name)
		}
	}
	return nil
}

func (s *Spec) checkOutputs() error {
	if err := s.Output.check(); err != nil {
		return err
	}
	if len(s.Further) >= maxOutlets {
		return fmt.Errorf("a node has 1 to %d outputs, not %d", maxOutlets, 1+len(s.Further))
	}
	sampled := s.Output != TypeEvents
	for _, out := range s.Further {
		if err := checkName(out.Name); err != nil {
			return err
		}
		if out.Type != TypeSignal && out.Type != TypeEvents {
			return Unknown("type of further output", string(out.Type), []string{"signal", "events"})
		}
		sampled = sampled || out.Type == TypeSignal
	}
	first := s.Inputs[0]
	ownRate := s.Traits.ChangesRate && s.Output != TypeBands
	if sampled && (first.Optional || first.Type == TypeEvents && !ownRate) {
		return errors.New("a node that puts out a signal or bands takes its rate from its first input, which must be a required signal or bands")
	}
	return nil
}

func (t Type) check() error {
	if t != TypeSignal && t != TypeBands && t != TypeEvents {
		return Unknown("port type", string(t), []string{"signal", "bands", "events"})
	}
	return nil
}

// longestName is the most bytes in a name.
const longestName = 64

// checkName accepts the names that are safe as a Lua field, a subject token and a file name.
func checkName(name string) error {
	ok := name != "" && len(name) <= longestName
	for i, c := range name {
		letter := c == '_' || 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z'
		digit := '0' <= c && c <= '9'
		ok = ok && (letter || digit && i > 0)
	}
	if !ok {
		return fmt.Errorf("%.80q cannot be a name; use up to %d letters, digits and _, and no digit first", name, longestName)
	}
	return nil
}
