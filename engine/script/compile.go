package script

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"
	"github.com/yuin/gopher-lua/parse"
)

const (
	maxSource  = 256 << 10 // bytes, for a script and all that it requires
	maxNesting = 400
)

// The rewritten code calls these globals, which no source text can name.
const (
	hookConcat = "(concat)"
	hookSet    = "(set)"
	hookKey    = "(key)"
	hookNew    = "(new)"
)

// compile parses source and rewrites every operation that can take memory into a call that
// charges the budget: `..`, writes to tables, and the making of tables and functions.
func compile(name, source string) (*lua.FunctionProto, error) {
	source = strings.TrimPrefix(source, "\ufeff")
	if strings.ContainsRune(source, 0) {
		return nil, fmt.Errorf("%s:1: this is not UTF-8 text; save the script as UTF-8", name)
	}
	chunk, err := parse.Parse(strings.NewReader(source), name)
	if syntax, ok := errors.AsType[*parse.Error](err); ok {
		line, near := syntax.Pos.Line, fmt.Sprintf("near %.40q", syntax.Token)
		if line == parse.EOF {
			line, near = 1+strings.Count(strings.TrimRight(source, "\r\n"), "\n"), "at the end of the file"
		}
		return nil, fmt.Errorf("%s:%d: %s %s; look for a missing comma, quote, bracket or end", name, line, strings.TrimSpace(syntax.Message), near)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	r := rewriter{methodLines: methodLines(source)}
	chunk = r.block(chunk)
	if r.tooDeep > 0 {
		return nil, fmt.Errorf("%s:%d: nested more than %d deep; split it up with local variables", name, r.tooDeep, maxNesting)
	}
	proto, err := lua.Compile(chunk, name)
	if bad, ok := errors.AsType[*lua.CompileError](err); ok {
		return nil, fmt.Errorf("%s:%d: %s", name, bad.Line, bad.Message)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	adjust(proto)
	return proto, nil
}

// adjust turns off two things. Lua 5.0's `arg` is a table that would be made without being counted.
// A tail call leaves no frame, so an error in `return x:dwt{…}` would have no line; the RETURN that
// follows each one serves a plain call as well.
func adjust(p *lua.FunctionProto) {
	p.IsVarArg &^= lua.VarArgNeedsArg
	for pc, word := range p.Code {
		if in := instruction(word); in.op() == lua.OP_TAILCALL {
			p.Code[pc] = uint32(lua.OP_CALL)<<26 | word&(0xff<<18|0x1ff) // A and B stay; C = 0 keeps every result
		}
	}
	for _, inner := range p.FunctionPrototypes {
		adjust(inner)
	}
}

// instruction is one word of gopher-lua's code: 6 bits of opcode, 8 of A, 9 of C and 9 of B.
type instruction uint32

func (i instruction) op() int { return int(i >> 26) }
func (i instruction) b() int  { return int(i & 0x1ff) }
func (i instruction) bx() int { return int(i & 0x3ffff) }

// methodLines lists the line of each `:name` in order. The parser gives every call of a chain the
// line on which the chain begins, and an error should name the node's own.
func methodLines(source string) []int {
	var lines []int
	scanner, lexer := parse.NewScanner(strings.NewReader(source), ""), new(parse.Lexer)
	for {
		token, err := scanner.Scan(lexer)
		if err != nil || token.Type == parse.EOF {
			return lines
		}
		if token.Type == ':' {
			lines = append(lines, token.Pos.Line)
		}
	}
}

// rewriter visits the syntax tree in the order of the source text.
type rewriter struct {
	methodLines []int
	depth       int
	tooDeep     int // the line at which maxNesting was passed
}

func (r *rewriter) enter(n ast.PositionHolder) bool {
	if r.depth++; r.depth > maxNesting && r.tooDeep == 0 {
		r.tooDeep = max(n.Line(), 1)
	}
	return r.tooDeep == 0
}

func (r *rewriter) leave() { r.depth-- }

func (r *rewriter) nextMethodLine() int {
	line := r.methodLines[0]
	r.methodLines = r.methodLines[1:]
	return line
}

func (r *rewriter) block(stmts []ast.Stmt) []ast.Stmt {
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
		r.exprs(s.Lhs)
		r.exprs(s.Rhs)
		return []ast.Stmt{assign(s)}
	case *ast.FuncDefStmt:
		target := s.Name.Func
		if target == nil {
			r.nextMethodLine()
			target = at(s, &ast.AttrGetExpr{Object: s.Name.Receiver, Key: at(s, &ast.StringExpr{Value: s.Name.Method})})
			s.Func.ParList.Names = append([]string{"self"}, s.Func.ParList.Names...)
		}
		return r.stmt(at(s, &ast.AssignStmt{Lhs: []ast.Expr{target}, Rhs: []ast.Expr{s.Func}}))
	case *ast.LocalAssignStmt:
		if len(s.Names) == 1 && len(s.Exprs) == 1 {
			if f, ok := s.Exprs[0].(*ast.FunctionExpr); ok { // stays bare, so that it can call itself
				f.Stmts = r.block(f.Stmts)
				return []ast.Stmt{s, at(s, &ast.FuncCallStmt{Expr: hook(s, hookNew, ident(s, s.Names[0]))})}
			}
		}
		r.exprs(s.Exprs)
	case *ast.FuncCallStmt:
		s.Expr = r.expr(s.Expr)
	case *ast.DoBlockStmt:
		s.Stmts = r.block(s.Stmts)
	case *ast.WhileStmt:
		s.Condition, s.Stmts = r.expr(s.Condition), r.block(s.Stmts)
	case *ast.RepeatStmt:
		s.Stmts, s.Condition = r.block(s.Stmts), r.expr(s.Condition)
	case *ast.IfStmt:
		s.Condition, s.Then, s.Else = r.expr(s.Condition), r.block(s.Then), r.block(s.Else)
	case *ast.NumberForStmt:
		s.Init, s.Limit, s.Step, s.Stmts = r.expr(s.Init), r.expr(s.Limit), r.expr(s.Step), r.block(s.Stmts)
	case *ast.GenericForStmt:
		r.exprs(s.Exprs)
		s.Stmts = r.block(s.Stmts)
	case *ast.ReturnStmt:
		r.exprs(s.Exprs)
	}
	return []ast.Stmt{s}
}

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
	case *ast.AttrGetExpr:
		e.Object, e.Key = r.expr(e.Object), r.expr(e.Key)
	case *ast.TableExpr:
		for _, f := range e.Fields {
			if _, isName := f.Key.(*ast.StringExpr); f.Key != nil && !isName {
				f.Key = hook(e, hookKey, r.expr(f.Key))
			}
			f.Value = r.expr(f.Value)
		}
		return hook(e, hookNew, e)
	case *ast.FunctionExpr:
		e.Stmts = r.block(e.Stmts)
		return hook(e, hookNew, e)
	case *ast.StringConcatOpExpr:
		return hook(e, hookConcat, r.expr(e.Lhs), r.expr(e.Rhs))
	case *ast.FuncCallExpr:
		if e.Func, e.Receiver = r.expr(e.Func), r.expr(e.Receiver); e.Receiver != nil && r.tooDeep == 0 {
			e.SetLine(r.nextMethodLine())
		}
		r.exprs(e.Args)
	case *ast.LogicalOpExpr:
		e.Lhs, e.Rhs = r.expr(e.Lhs), r.expr(e.Rhs)
	case *ast.RelationalOpExpr:
		e.Lhs, e.Rhs = r.expr(e.Lhs), r.expr(e.Rhs)
	case *ast.ArithmeticOpExpr:
		e.Lhs, e.Rhs = r.expr(e.Lhs), r.expr(e.Rhs)
	case *ast.UnaryMinusOpExpr:
		e.Expr = r.expr(e.Expr)
	case *ast.UnaryNotOpExpr:
		e.Expr = r.expr(e.Expr)
	case *ast.UnaryLenOpExpr:
		e.Expr = r.expr(e.Expr)
	}
	return e
}

// assign turns `t[k], x = a, b` into
//
//	do local t1, k1 = t, k; local v1, v2 = a, b; (set)(t1, k1, v1); x = v2 end
func assign(s *ast.AssignStmt) ast.Stmt {
	if len(s.Lhs) == 1 {
		if field, ok := s.Lhs[0].(*ast.AttrGetExpr); ok {
			return at(s, &ast.FuncCallStmt{Expr: hook(s, hookSet, append([]ast.Expr{field.Object, field.Key}, s.Rhs...)...)})
		}
		return s
	}
	var before, after []ast.Stmt
	values := at(s, &ast.LocalAssignStmt{Exprs: s.Rhs})
	for i, target := range s.Lhs {
		t, k, v := "(t"+strconv.Itoa(i), "(k"+strconv.Itoa(i), "(v"+strconv.Itoa(i)
		values.Names = append(values.Names, v)
		if field, ok := target.(*ast.AttrGetExpr); ok {
			before = append(before, at(s, &ast.LocalAssignStmt{Names: []string{t, k}, Exprs: []ast.Expr{field.Object, field.Key}}))
			target = at(s, &ast.AttrGetExpr{Object: ident(s, t), Key: ident(s, k)})
		}
		after = append(after, assign(at(s, &ast.AssignStmt{Lhs: []ast.Expr{target}, Rhs: []ast.Expr{ident(s, v)}})))
	}
	return at(s, &ast.DoBlockStmt{Stmts: append(append(before, values), after...)})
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
