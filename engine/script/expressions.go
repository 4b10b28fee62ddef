package script

import (
	"math"
	"strconv"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"
)

// maxBatches is the most batches of a table constructor's items that gopher-lua numbers rightly.
const maxBatches = 511

func (r *rewriter) exprs(list []ast.Expr) {
	for i, e := range list {
		list[i] = r.expr(e)
	}
}

func (r *rewriter) expr(e ast.Expr) ast.Expr {
	if e == nil {
		return nil
	}
	defer r.leave()
	if !r.enter(e) {
		return e
	}
	switch e := e.(type) {
	case *ast.NumberExpr:
		r.number(e)
	case *ast.IdentExpr:
		return r.name(e)
	case *ast.AttrGetExpr:
		e.Object, e.Key = r.expr(e.Object), r.expr(e.Key)
	case *ast.TableExpr:
		return hook(e, hookNew, r.constructor(e))
	case *ast.FunctionExpr:
		r.function(e)
		return hook(e, hookNew, e)
	case *ast.StringConcatOpExpr:
		return hook(e, hookConcat, r.expr(e.Lhs), r.expr(e.Rhs))
	case *ast.FuncCallExpr:
		e.Func, e.Receiver = r.expr(e.Func), r.expr(e.Receiver)
		if e.Receiver != nil && r.refusal == "" {
			e.SetLine(r.nextMethodLine())
		}
		r.exprs(e.Args)
	case *ast.LogicalOpExpr:
		return r.logical(e)
	case *ast.RelationalOpExpr:
		e.Lhs, e.Rhs = r.expr(e.Lhs), r.expr(e.Rhs)
	case *ast.ArithmeticOpExpr:
		e.Lhs, e.Rhs = r.expr(e.Lhs), r.expr(e.Rhs)
		if e.Operator == "%" && !isWholeLiteral(e.Rhs) {
			return hook(e, hookModulo, e.Lhs, e.Rhs)
		}
	case *ast.UnaryMinusOpExpr:
		e.Expr = r.expr(e.Expr)
	case *ast.UnaryNotOpExpr:
		return r.not(e)
	case *ast.UnaryLenOpExpr:
		e.Expr = r.expr(e.Expr)
	}
	return e
}

// number respells a literal. gopher-lua reads it by Go's rules, under which 0010 is 8, and takes
// what it cannot read for NaN.
func (r *rewriter) number(e *ast.NumberExpr) {
	x, ok := parseNumber(e.Value)
	if !ok {
		r.refuse(e, "malformed number %.40q; write it like 12, 0.5, 1e-3 or 0xff", e.Value)
	}
	e.Value = strconv.FormatFloat(x, 'g', -1, 64)
}

// isWholeLiteral reports whether e is written as a whole number. With such a divisor gopher-lua's
// own %, which is faster than a hook, agrees with Lua 5.1's wherever that one is exact.
func isWholeLiteral(e ast.Expr) bool {
	literal, ok := e.(*ast.NumberExpr)
	if !ok {
		return false
	}
	x, _ := parseNumber(literal.Value)
	_, fraction := math.Modf(x) // NaN for an infinity
	return fraction == 0
}

// name rewrites f, within `local f = function`, to the global f if there is one, or else itself.
func (r *rewriter) name(e *ast.IdentExpr) ast.Expr {
	v, _ := r.scope.find(e.Value)
	if v == nil || v.alias == "" {
		return e
	}
	v.used = true
	defined := hook(e, hookDefined, at(e, &ast.StringExpr{Value: e.Value}))
	global := at(e, &ast.LogicalOpExpr{Operator: "and", Lhs: defined, Rhs: e})
	return at(e, &ast.LogicalOpExpr{Operator: "or", Lhs: global, Rhs: ident(e, v.alias)})
}

// condition rewrites the test of an if or a loop. gopher-lua makes a bare jump of a literal test,
// and loses its way when a loop comes back to a jump. So here, in logical and in not, no test is
// left to begin with a literal.
func (r *rewriter) condition(e ast.Expr) ast.Expr {
	e = r.expr(e)
	truth, ok := literalTruth(e)
	if !ok {
		return e
	}
	one := at(e, &ast.NumberExpr{Value: "1"})
	test := at(e, &ast.RelationalOpExpr{Operator: "~=", Lhs: one, Rhs: one})
	if truth {
		test.Operator = "=="
	}
	return test
}

func (r *rewriter) logical(e *ast.LogicalOpExpr) ast.Expr {
	e.Lhs, e.Rhs = r.expr(e.Lhs), r.expr(e.Rhs)
	truth, ok := literalTruth(e.Lhs)
	switch {
	case !ok:
		return e
	case truth == (e.Operator == "or"):
		return e.Lhs
	}
	return firstValue(e.Rhs)
}

func (r *rewriter) not(e *ast.UnaryNotOpExpr) ast.Expr {
	e.Expr = r.expr(e.Expr)
	truth, ok := literalTruth(e.Expr)
	switch {
	case !ok:
		return e
	case truth:
		return at(e, &ast.FalseExpr{})
	}
	return at(e, &ast.TrueExpr{})
}

func literalTruth(e ast.Expr) (truth, literal bool) {
	switch e.(type) {
	case *ast.NilExpr, *ast.FalseExpr:
		return false, true
	case *ast.TrueExpr, *ast.NumberExpr, *ast.StringExpr:
		return true, true
	}
	return false, false
}

// constructor rewrites { … }. gopher-lua stores the items in batches, and goes wrong when a full
// batch is followed by anything but a plain item. From there on, the items get explicit keys.
func (r *rewriter) constructor(e *ast.TableExpr) ast.Expr {
	var rest ast.Expr // a last item that gives any number of values
	items := 0
	keyed := false
	for i, f := range e.Fields {
		if _, isName := f.Key.(*ast.StringExpr); f.Key != nil && !isName {
			f.Key = hook(e, hookKey, r.expr(f.Key))
		}
		f.Value = r.expr(f.Value)
		switch {
		case f.Key != nil:
			f.Value = firstValue(f.Value) // or gopher-lua would store a last one as an item too
		case i == len(e.Fields)-1 && givesMany(f.Value):
			rest = f.Value
		default:
			items++
			keyed = keyed || items%lua.FieldsPerFlush == 0 && spoilsBatch(e.Fields[i+1:])
			if keyed {
				f.Key = at(e, &ast.NumberExpr{Value: strconv.Itoa(items)})
				f.Value = firstValue(f.Value)
			}
		}
		if limit := maxBatches * lua.FieldsPerFlush; items > limit {
			r.refuse(e, "a table is written with more than %d items; split it into several", limit)
		}
	}
	if !keyed || rest == nil {
		return e
	}
	e.Fields = e.Fields[:len(e.Fields)-1]
	return hook(e, hookAppend, e, at(e, &ast.NumberExpr{Value: strconv.Itoa(items)}), rest)
}

func spoilsBatch(following []*ast.Field) bool {
	if len(following) == 0 {
		return false
	}
	return following[0].Key != nil || len(following) == 1 && givesMany(following[0].Value)
}

// givesMany reports whether e, at the end of a list, gives any number of values.
func givesMany(e ast.Expr) bool {
	switch e := e.(type) {
	case *ast.FuncCallExpr:
		return !e.AdjustRet
	case *ast.Comma3Expr:
		return !e.AdjustRet
	}
	return false
}

// firstValue puts e in parentheses.
func firstValue(e ast.Expr) ast.Expr {
	switch e := e.(type) {
	case *ast.FuncCallExpr:
		e.AdjustRet = true
	case *ast.Comma3Expr:
		e.AdjustRet = true
	}
	return e
}
