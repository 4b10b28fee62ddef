package script

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/parse"
)

const (
	maxSource  = 256 << 10 // bytes, for a script and all that it requires
	maxNesting = 400
)

// The rewritten code calls these globals, which no source text can name.
const (
	hookConcat  = "(concat)"
	hookSet     = "(set)"
	hookKey     = "(key)"
	hookNew     = "(new)"
	hookAppend  = "(append)"
	hookModulo  = "(modulo)"
	hookBound   = "(bound)"
	hookDefined = "(defined)"
)

// markClose, with a count after it, names a global that is never read: adjust replaces the reading
// with an instruction that ends the life of that many of the latest locals.
const markClose = "(close)"

// compile parses source and rewrites every operation that can take memory into a call that
// charges the budget: `..`, writes to tables, and the making of tables and functions. It also
// rewrites what gopher-lua would compile to something other than Lua 5.1 means.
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
	chunk = r.block(functionScope, chunk)
	if r.refusal != "" {
		return nil, fmt.Errorf("%s:%s", name, r.refusal)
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
// follows each one serves a plain call as well. It also fills in each markClose.
func adjust(p *lua.FunctionProto) {
	p.IsVarArg &^= lua.VarArgNeedsArg
	for pc, word := range p.Code {
		switch in := instruction(word); in.op() {
		case lua.OP_TAILCALL:
			p.Code[pc] = uint32(lua.OP_CALL)<<26 | word&(0xff<<18|0x1ff) // A and B stay; C = 0 keeps every result
		case lua.OP_GETGLOBAL:
			if count, marked := strings.CutPrefix(p.Constants[in.bx()].String(), markClose); marked {
				locals, _ := strconv.Atoi(count) // the rewriter wrote it
				p.Code[pc] = uint32(lua.OP_CLOSE)<<26 | uint32(in.a()-locals)<<18
				if instruction(p.Code[pc+1]).op() == lua.OP_CLOSE {
					p.Code[pc+1] = uint32(lua.OP_NOP) << 26 // gopher-lua's own, which for goto closes too much
				}
			}
		}
	}
	for _, inner := range p.FunctionPrototypes {
		adjust(inner)
	}
}

// instruction is one word of gopher-lua's code: 6 bits of opcode, 8 of A, 9 of C and 9 of B.
type instruction uint32

func (i instruction) op() int { return int(i >> 26) }
func (i instruction) a() int  { return int(i >> 18 & 0xff) }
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
