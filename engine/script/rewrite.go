package script

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/yuin/gopher-lua/ast"
)

// rewriter visits the syntax tree in the order of the source text.
type rewriter struct {
	methodLines []int
	depth       int
	refusal     string // the first, as "line: cause; cure"
	scope       *scope
}

func (r *rewriter) refuse(where ast.PositionHolder, format string, args ...any) {
	if r.refusal == "" {
		r.refusal = fmt.Sprintf("%d: %s", max(where.Line(), 1), fmt.Sprintf(format, args...))
	}
}

func (r *rewriter) enter(n ast.PositionHolder) bool {
	r.depth++
	if r.depth > maxNesting {
		r.refuse(n, "nested more than %d deep; split it up with local variables", maxNesting)
	}
	return r.refusal == ""
}

func (r *rewriter) leave() { r.depth-- }

func (r *rewriter) nextMethodLine() int {
	line := r.methodLines[0]
	r.methodLines = r.methodLines[1:]
	return line
}

// block rewrites statements in a scope of their own, which starts with the given locals.
func (r *rewriter) block(kind scopeKind, stmts []ast.Stmt, locals ...string) []ast.Stmt {
	r.open(kind, locals...)
	defer r.close()
	return r.stmts(stmts)
}

func (r *rewriter) stmts(stmts []ast.Stmt) []ast.Stmt {
	r.scope.expectLabels(stmts)
	var out []ast.Stmt
	for _, s := range stmts {
		out = append(out, r.stmt(s)...)
	}
	return out
}

func (r *rewriter) stmt(s ast.Stmt) []ast.Stmt {
	defer r.leave()
	if !r.enter(s) {
		return nil
	}
	switch s := s.(type) {
	case *ast.AssignStmt:
		return []ast.Stmt{r.assignment(s)}
	case *ast.FuncDefStmt:
		target := s.Name.Func
		if target == nil {
			r.nextMethodLine()
			target = at(s, &ast.AttrGetExpr{Object: s.Name.Receiver, Key: at(s, &ast.StringExpr{Value: s.Name.Method})})
			s.Func.ParList.Names = append([]string{"self"}, s.Func.ParList.Names...)
		}
		return r.stmt(assignStmt(s, target, s.Func))
	case *ast.LocalAssignStmt:
		if len(s.Names) == 1 && len(s.Exprs) == 1 {
			if f, ok := s.Exprs[0].(*ast.FunctionExpr); ok {
				return r.localFunction(s, f)
			}
		}
		r.exprs(s.Exprs)
		r.scope.declare(s.Names...)
	case *ast.FuncCallStmt:
		s.Expr = r.expr(s.Expr)
	case *ast.DoBlockStmt:
		s.Stmts = r.block(plainScope, s.Stmts)
	case *ast.WhileStmt:
		s.Condition = r.condition(s.Condition)
		s.Stmts = r.block(loopScope, s.Stmts)
	case *ast.RepeatStmt:
		r.open(loopScope)
		s.Stmts = r.stmts(s.Stmts)
		s.Condition = r.condition(s.Condition)
		r.close()
	case *ast.IfStmt:
		s.Condition = r.condition(s.Condition)
		s.Then = r.block(plainScope, s.Then)
		s.Else = r.block(plainScope, s.Else)
	case *ast.NumberForStmt:
		s.Init = r.bound(s.Init)
		s.Limit = r.bound(s.Limit)
		s.Step = r.bound(s.Step)
		s.Stmts = r.block(loopScope, s.Stmts, append(loopLocals(), s.Name)...)
	case *ast.GenericForStmt:
		return []ast.Stmt{r.genericFor(s)}
	case *ast.ReturnStmt:
		r.exprs(s.Exprs)
	case *ast.LabelStmt:
		r.scope.labels[s.Name] = len(r.scope.locals)
	case *ast.BreakStmt:
		return []ast.Stmt{closeLocals(s, r.scope.leftByBreak()), s}
	case *ast.GotoStmt:
		return []ast.Stmt{closeLocals(s, r.scope.leftByGoto(s.Label)), s}
	}
	return []ast.Stmt{s}
}

// closeLocals goes before a jump that leaves count locals behind. Without it, a closure that has
// captured one would see whatever takes its register next.
func closeLocals(where ast.Stmt, count int) ast.Stmt {
	mark := ident(where, markClose+strconv.Itoa(count))
	return doStmt(where, localStmt(where, []string{markClose}, mark))
}

// localFunction rewrites `local function f` and `local f = function`. The parser gives both the same
// node, but a last line only to the first.
//
// In the body of the second, Lua 5.1 takes f for an outer local, or else a global. Where there is
// neither, it is the function itself, as scripts may rely on.
func (r *rewriter) localFunction(s *ast.LocalAssignStmt, f *ast.FunctionExpr) []ast.Stmt {
	name := s.Names[0]
	if s.LastLine() != 0 {
		r.scope.declare(name)
		r.function(f) // stays bare, so that it can call itself
		return []ast.Stmt{s, hookStmt(s, hookNew, ident(s, name))}
	}
	r.open(plainScope)
	self := &local{}
	if outer, _ := r.scope.find(name); outer == nil {
		self.alias = "(self)" + name
		r.scope.names[name] = self
	}
	r.exprs(s.Exprs)
	r.close()
	if !self.used {
		r.scope.declare(name)
		return []ast.Stmt{s}
	}
	r.scope.declare(self.alias, name)
	return []ast.Stmt{
		localStmt(s, []string{self.alias}, f),
		localStmt(s, s.Names, hook(s, hookNew, ident(s, self.alias))),
	}
}

func (r *rewriter) function(f *ast.FunctionExpr) {
	f.Stmts = r.block(functionScope, f.Stmts, f.ParList.Names...)
}

// loopLocals stands for the three registers in which a for loop keeps its place.
func loopLocals() []string { return []string{"(for 1)", "(for 2)", "(for 3)"} }

// genericFor gives the loop exactly three values. gopher-lua counts them by the loop's variables,
// and so would start `for k, v in next, t` from whatever a register held.
func (r *rewriter) genericFor(s *ast.GenericForStmt) ast.Stmt {
	r.exprs(s.Exprs)
	locals := append(loopLocals(), s.Names...)
	if len(s.Exprs) == 1 && givesMany(s.Exprs[0]) {
		s.Stmts = r.block(loopScope, s.Stmts, locals...)
		return s
	}
	values := localStmt(s, loopLocals(), s.Exprs...)
	s.Exprs = nil
	for _, name := range values.Names {
		s.Exprs = append(s.Exprs, ident(s, name))
	}
	r.open(plainScope, values.Names...)
	defer r.close()
	s.Stmts = r.block(loopScope, s.Stmts, locals...)
	return doStmt(s, values, s)
}

// bound rewrites the start, limit or step of a for loop, which may be a number in a string.
func (r *rewriter) bound(e ast.Expr) ast.Expr {
	switch e.(type) {
	case nil, *ast.NumberExpr, *ast.ArithmeticOpExpr, *ast.UnaryMinusOpExpr, *ast.UnaryLenOpExpr:
		return r.expr(e)
	}
	return hook(e, hookBound, r.expr(e))
}

// assignment turns `t[k], x = a, b` into
//
//	do local t1, k1 = t, k; local v1, v2 = a, b; x = v2; (set)(t1, k1, v1) end
//
// Like Lua 5.1, it stores from right to left.
func (r *rewriter) assignment(s *ast.AssignStmt) ast.Stmt {
	var assigned []string
	for i, target := range s.Lhs {
		if name, ok := target.(*ast.IdentExpr); ok {
			r.scope.assign(name.Value)
			assigned = append(assigned, name.Value)
		} else {
			s.Lhs[i] = r.expr(target)
		}
	}
	r.exprs(s.Rhs)
	if len(s.Lhs) == 1 && r.storesDirectly(s.Lhs[0], s.Rhs) {
		return store(s, s.Lhs[0], s.Rhs...)
	}
	var before, after []ast.Stmt
	hold := func(e ast.Expr) ast.Expr {
		if r.changedByCalls(e) && !slices.Contains(assigned, e.(*ast.IdentExpr).Value) {
			return e
		}
		name := "(held)" + strconv.Itoa(len(before))
		before = append(before, localStmt(s, []string{name}, e))
		return ident(s, name)
	}
	values := localStmt(s, nil, s.Rhs...)
	for i, target := range s.Lhs {
		name := "(value)" + strconv.Itoa(i)
		values.Names = append(values.Names, name)
		if field, ok := target.(*ast.AttrGetExpr); ok {
			field.Object = hold(field.Object)
			field.Key = hold(field.Key)
		}
		after = append(after, store(s, target, ident(s, name)))
	}
	slices.Reverse(after)
	return doStmt(s, slices.Concat(before, []ast.Stmt{values}, after)...)
}

// storesDirectly reports whether one target can do without temporaries. gopher-lua works out a
// call, `...`, `and` or `or` in the register of the local that is to receive it, which spoils that
// local or its neighbours while they are still needed.
func (r *rewriter) storesDirectly(target ast.Expr, values []ast.Expr) bool {
	if field, ok := target.(*ast.AttrGetExpr); ok {
		return !r.changedByCalls(field.Object) && !r.changedByCalls(field.Key)
	}
	switch values[0].(type) {
	case *ast.FuncCallExpr, *ast.Comma3Expr, *ast.LogicalOpExpr:
		return false
	}
	return len(values) == 1
}

// changedByCalls reports whether e is a local of this function that a closure assigns to. In
// `t[i] = f()`, Lua 5.1 reads such a local after the call.
func (r *rewriter) changedByCalls(e ast.Expr) bool {
	name, ok := e.(*ast.IdentExpr)
	if !ok {
		return false
	}
	v, own := r.scope.find(name.Value)
	return own && v.assignedByClosure
}

func store(where ast.Stmt, target ast.Expr, values ...ast.Expr) ast.Stmt {
	if field, ok := target.(*ast.AttrGetExpr); ok {
		return hookStmt(where, hookSet, append([]ast.Expr{field.Object, field.Key}, values...)...)
	}
	return assignStmt(where, target, values...)
}

func assignStmt(where ast.Stmt, target ast.Expr, values ...ast.Expr) ast.Stmt {
	return at(where, &ast.AssignStmt{Lhs: []ast.Expr{target}, Rhs: values})
}

func localStmt(where ast.Stmt, names []string, values ...ast.Expr) *ast.LocalAssignStmt {
	return at(where, &ast.LocalAssignStmt{Names: names, Exprs: values})
}

func doStmt(where ast.Stmt, stmts ...ast.Stmt) ast.Stmt {
	return at(where, &ast.DoBlockStmt{Stmts: stmts})
}

func hookStmt(where ast.Stmt, name string, args ...ast.Expr) ast.Stmt {
	return at(where, &ast.FuncCallStmt{Expr: hook(where, name, args...)})
}

func hook(where ast.PositionHolder, name string, args ...ast.Expr) ast.Expr {
	return at(where, &ast.FuncCallExpr{Func: ident(where, name), Args: args, AdjustRet: true})
}

func ident(where ast.PositionHolder, name string) ast.Expr {
	return at(where, &ast.IdentExpr{Value: name})
}

// at gives a new piece of syntax the line of an old one.
func at[N ast.PositionHolder](where ast.PositionHolder, n N) N {
	n.SetLine(where.Line())
	n.SetLastLine(where.LastLine())
	return n
}
