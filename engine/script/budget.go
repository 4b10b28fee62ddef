package script

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	lua "github.com/yuin/gopher-lua"
)

// allowance is what one call into Lua may spend. Bytes are counted as they are allocated, whether
// or not they are kept, so the count is the same on every run.
type allowance struct {
	steps, bytes int
	used         time.Duration // of maxBusy, by earlier calls that share the allowance
}

var (
	loadAllowance   = allowance{steps: 20e6, bytes: 128 << 20}
	sampleAllowance = allowance{steps: 1e6, bytes: 16 << 20}
)

// stepsPerSample is what a node may spend on average; sampleAllowance is the most it can save up.
const stepsPerSample = 20e3

// windowAllowance is for a call that is shown n values.
func windowAllowance(n int) allowance {
	return allowance{steps: 1e6 + 1000*min(n, 1e6), bytes: min(32<<20+4096*min(n, 1e5), 256<<20)}
}

const (
	maxCallDepth = 200
	maxStack     = 1 << 16 // values on the Lua stack
	maxString    = 1 << 16 // bytes

	// Upper bounds, in bytes, for what gopher-lua allocates. A number can pin a 256-byte page.
	tableCost = 3000
	slotCost  = 300
	holeCost  = 40

	// Some instructions take time that grows with their operands, so a clock backs up the count.
	// It is read every clockStride steps, and a pause counts for at most longestPause, so that a
	// process that was suspended does not blame its script.
	clockStride  = 64
	longestPause = 500 * time.Millisecond
	maxBusy      = 3 * time.Second
)

// machine is a Lua state with a budget. It is its own context: gopher-lua asks for Done before
// each instruction, and that is where instructions are counted.
type machine struct {
	context.Context
	lua    *lua.LState
	frozen map[*lua.LTable]bool // tables that must not be written; nil while the script loads

	allowed, spent allowance
	lastLook       time.Time
	busy           time.Duration
	exceeded       error
	results        []lua.LValue // of the latest call
}

// now is the clock of all machines. Tests stop it, so that no result depends on their speed.
var now = time.Now

var closed = func() chan struct{} {
	c := make(chan struct{})
	close(c)
	return c
}()

func newMachine() *machine {
	m := &machine{Context: context.Background()}
	m.lua = lua.NewState(lua.Options{
		SkipOpenLibs: true, CallStackSize: maxCallDepth,
		RegistrySize: 256, RegistryGrowStep: 1024, RegistryMaxSize: maxStack,
	})
	m.lua.SetContext(m)
	return m
}

func machineOf(l *lua.LState) *machine {
	return l.Context().(*machine)
}

func (m *machine) Done() <-chan struct{} {
	m.spent.steps++
	if m.spent.steps%clockStride == 0 {
		m.look()
	}
	if m.exceeded != nil {
		return closed
	}
	return nil
}

func (m *machine) Err() error { return m.exceeded }

func (m *machine) look() {
	at := now()
	if !m.lastLook.IsZero() {
		m.busy += min(at.Sub(m.lastLook), longestPause)
	}
	m.lastLook = at
	switch {
	case m.exceeded != nil:
	case m.spent.steps > m.allowed.steps:
		m.exceeded = fmt.Errorf("stopped at its limit of instructions (%s); either a loop or recursion never ends, "+
			"so check its condition, or the work is finite but too much, so do less in one call or leave it to built-in nodes", m.stepLimit())
	case m.busy > maxBusy:
		m.exceeded = fmt.Errorf("stopped after %v; look for a loop that never ends, or do less in one call", maxBusy)
	}
}

// stepLimit words the allowance. What a node has left after its earlier samples would match no
// documented figure, so it is told the figures themselves.
func (m *machine) stepLimit() string {
	if m.allowed.steps < sampleAllowance.steps && m.allowed.bytes == sampleAllowance.bytes {
		return fmt.Sprintf("%d for one call, and %d on average", sampleAllowance.steps, int(stepsPerSample))
	}
	return fmt.Sprintf("%d for this call", max(m.allowed.steps, 0))
}

// work counts steps that a library function is about to take.
func (m *machine) work(steps float64) {
	m.spent.steps += int(min(steps, 2e9-float64(m.spent.steps)))
	m.look()
	if m.exceeded != nil {
		m.lua.RaiseError("%v", m.exceeded)
	}
}

// allocate counts bytes that are about to be taken.
func (m *machine) allocate(bytes float64) {
	if bytes > float64(m.allowed.bytes-m.spent.bytes) {
		m.exceeded = fmt.Errorf("stopped at its memory limit of %d MiB; look for a table or string that keeps growing", m.allowed.bytes>>20)
		m.lua.RaiseError("%v", m.exceeded)
	}
	m.spent.bytes += int(bytes)
}

// text counts a string of n bytes that is about to be made.
func (m *machine) text(n float64) {
	if n > maxString {
		m.lua.RaiseError("stopped where a string grew past the memory limit of %d bytes; keep strings short", maxString)
	}
	m.allocate(n + 32)
}

// call runs f within an allowance and returns its first result.
func (m *machine) call(a allowance, f *lua.LFunction, args ...lua.LValue) (lua.LValue, error) {
	results, err := m.callAll(a, f, args...)
	return resultAt(results, 0), err
}

// callAll returns all of f's results, which are valid until the next call.
func (m *machine) callAll(a allowance, f *lua.LFunction, args ...lua.LValue) ([]lua.LValue, error) {
	m.allowed = a
	m.spent = allowance{}
	m.lastLook = time.Time{}
	m.busy = a.used
	m.exceeded = nil
	below := m.lua.GetTop()
	if err := m.lua.CallByParam(lua.P{Fn: f, NRet: lua.MultRet, Protect: true}, args...); err != nil {
		return nil, plain(err, f)
	}
	m.results = m.results[:0]
	for i := below + 1; i <= m.lua.GetTop(); i++ {
		m.results = append(m.results, m.lua.Get(i))
	}
	m.lua.SetTop(below)
	return m.results, nil
}

// plain turns gopher-lua's error into one line that begins with a place.
func plain(err error, f *lua.LFunction) error {
	text := err.Error()
	if api, ok := errors.AsType[*lua.ApiError](err); ok {
		text = api.Object.String()
	}
	text = strings.TrimSpace(text[:min(len(text), 2000)])
	text += cureFor(text)
	if !strings.Contains(text, ".lua:") && !strings.HasPrefix(text, f.Proto.SourceName+":") {
		text = placeOf(f) + ": " + text
	}
	return errors.New(text)
}

// cureFor returns what to add to one of gopher-lua's own errors.
func cureFor(text string) string {
	has := func(words string) bool { return strings.Contains(text, words) }
	switch {
	case strings.HasSuffix(text, "stack overflow") || strings.HasSuffix(text, "registry overflow"):
		return fmt.Sprintf("; calls nest at most %d deep, so look for a recursion that never ends", maxCallDepth)
	case has("attempt to compare") && has("userdata"):
		return "; that is a port or an array, so compare a port by :select{ condition = … } or :crossings{ level = … }, and an array item by item"
	case has("expected, got userdata") || has("__len undefined"):
		return "; that is a port or an array, so use its own methods, such as x:abs(), a port's x:clip{…} or an array's x:sort()"
	case has("cannot perform") && has("nil"):
		return "; a field that is unknown or misspelt is nil, so check its name, and test it first"
	}
	return ""
}

func placeOf(f *lua.LFunction) string {
	return fmt.Sprintf("%s:%d", f.Proto.SourceName, max(f.Proto.LineDefined, 1))
}

// here returns the file and line of the Lua code that called the running Go function.
func here(l *lua.LState) string {
	for level := 1; level < 4; level++ {
		if place := l.Where(level); place != "" && !strings.HasPrefix(place, "[G]") {
			return strings.TrimSuffix(place, ":")
		}
	}
	if outer := outerStack(l); outer != nil { // pcall was handed the Go function itself
		return here(outer)
	}
	return ""
}
