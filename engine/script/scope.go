package script

import "github.com/yuin/gopher-lua/ast"

type scopeKind int

const (
	plainScope scopeKind = iota
	loopScope
	functionScope
)

// labelAhead stands for the count of locals at a label that the rewriter has yet to reach.
const labelAhead = -1

// scope is a block, as far as the rewriter has read it.
type scope struct {
	kind   scopeKind
	outer  *scope
	locals []string // one for each register that the block holds
	names  map[string]*local
	labels map[string]int // how many of locals precede each label
}

// local is what the rewriter knows of a variable.
type local struct {
	assignedByClosure bool

	// alias is set while f is being defined by `local f = function`, and names the function itself.
	alias string
	used  bool
}

func (r *rewriter) open(kind scopeKind, locals ...string) {
	r.scope = &scope{kind: kind, outer: r.scope, names: map[string]*local{}, labels: map[string]int{}}
	r.scope.declare(locals...)
}

func (r *rewriter) close() { r.scope = r.scope.outer }

func (s *scope) declare(names ...string) {
	s.locals = append(s.locals, names...)
	for _, name := range names {
		s.names[name] = &local{}
	}
}

// find returns the local of a name, or nil, and whether it is one of the innermost function's own.
func (s *scope) find(name string) (v *local, own bool) {
	own = true
	for ; s != nil; s = s.outer {
		if v := s.names[name]; v != nil {
			return v, own
		}
		own = own && s.kind != functionScope
	}
	return nil, false
}

func (s *scope) assign(name string) {
	if v, own := s.find(name); v != nil && !own {
		v.assignedByClosure = true
	}
}

func (s *scope) expectLabels(stmts []ast.Stmt) {
	for _, stmt := range stmts {
		if label, ok := stmt.(*ast.LabelStmt); ok {
			s.labels[label.Name] = labelAhead
		}
	}
}

// leftByBreak counts the locals whose scope a break leaves. The compiler refuses one outside a loop.
func (s *scope) leftByBreak() int {
	count := len(s.locals)
	for s.kind == plainScope {
		s = s.outer
		count += len(s.locals)
	}
	return count
}

// leftByGoto counts the locals whose scope a goto leaves. The compiler refuses an unknown label.
func (s *scope) leftByGoto(label string) int {
	for count := 0; ; s = s.outer {
		kept, here := s.labels[label]
		if kept == labelAhead {
			return count
		}
		count += len(s.locals) - kept
		if here || s.kind == functionScope {
			return count
		}
	}
}
