//go:build unix

package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/pulsegraph/pulsegraph/graphs"
	lua "github.com/yuin/gopher-lua"
)

// addSpecs lists the nodes, methods and sources.
func (l *nameList) addSpecs() {
	for _, s := range builtIns().Specs() {
		spec := fmt.Sprint("lua ", s.Kind(), " ", s.Name)
		l.add(spec, s.Output)
		var required []string
		for i, in := range s.Inputs {
			if i == 0 {
				in.Name = ":" // it has no name in Lua
			}
			l.add(spec, "input", in.Name, in.Type)
			if in.Type == engine.TypeEvents {
				l.addSet(spec+" input "+in.Name, "requires", in.Needs)
			}
			if !in.Optional {
				required = append(required, in.Name)
			}
		}
		for _, p := range s.Params {
			l.addParam(spec+" param "+p.Name, p)
			if p.Required {
				required = append(required, p.Name)
			}
		}
		l.addSet(spec, "requires", required)
		for _, f := range s.Fields {
			l.add(spec, "field", f.Name)
			if f.Unit != "" {
				l.add(spec, "field", f.Name, "unit", f.Unit)
			}
		}
	}
}

func (l *nameList) addParam(param string, p engine.Param) {
	l.add(param, p.Type)
	if p.Unit != "" {
		l.add(param, "unit", p.Unit)
	}
	if p.Default != nil {
		l.add(param, "default", p.Default)
	} else if !p.Required {
		l.add(param, "has no default")
	}
	for _, choice := range p.Choices {
		l.add("lua", p.Name, "=", choice)
	}
	switch p.Type {
	case engine.ParamNumber, engine.ParamInteger, engine.ParamWindow:
		if p.Min == 0 && p.Max == 0 {
			p.Min, p.Max = math.Inf(-1), math.Inf(1)
		}
		l.add(param, "range", []float64{p.Min, p.Max})
	case engine.ParamText:
		if len(p.Choices) == 0 {
			p.Choices = []string{anyText}
		}
		l.addSet(param, "choices", p.Choices)
	}
}

func (l *nameList) addGraphs(r *rig) {
	for _, name := range graphs.Names() {
		p, err := graphs.Load(builtIns(), name, nil)
		r.must(err)
		graph := "graph " + name
		var required, signals []string
		for _, in := range p.Graph.Inputs() {
			l.add(graph, "input", in.Name, in.Type)
			if !in.Optional {
				required = append(required, in.Name)
			}
		}
		l.addSet(graph, "requires", required)
		for _, out := range p.Graph.Outputs() {
			l.add(graph, "output", out.Name, out.Type)
			if out.Type == engine.TypeSignal {
				signals = append(signals, out.Name)
			}
		}
		l.add(graph, "signals", signals) // one more, or another order, changes the shape of -o
		for _, param := range p.Params {
			l.add(graph, "param", param.Name)
			l.add(graph, "param", param.Name, "default", strconv.Quote(param.Default))
		}
	}
}

// luaProbe prints what a script can reach. One that reads a global that is not there fails, and none
// can list the globals, so a call of global is appended for each name that might be one.
const luaProbe = `
local function members(owner, t)
  for key, value in pairs(t) do
    if type(key) == "string" then print("lua " .. owner .. "." .. key .. " " .. type(value)) end
  end
end

local function global(name, read)
  local ok, value = pcall(read)
  if ok and value ~= nil then print("lua global " .. name .. " " .. type(value)) end
  if ok and type(value) == "table" then members("global " .. name, value) end
end

local function operator(form, apply)
  if pcall(apply) then print("lua operator " .. form) end
end

local function by(band, window)
  members("classifier's band", band)
  members("classifier's window", window)
  return "noise"
end

local function rule(band, window)
  members("rule's band", band)
  members("rule's window", window)
  return 0
end

local x = input("x")
local y = x:gain{ factor = 2 }
output("clean", x:dwt{ levels = 1, window = "all" }:classify{ by = by }:threshold{ rule = rule }:reconstruct())
`

// addLua lists the globals, the libraries, the operators on ports and the arguments of callbacks.
func (l *nameList) addLua(r *rig) {
	probe := luaProbe
	for _, name := range possibleGlobals(r) {
		probe += fmt.Sprintf("global(%q, function() return %[1]s end)\n", name)
	}
	forms := []string{"-x"}
	for _, operator := range strings.Fields("+ - * / % ^ ..") {
		forms = append(forms, "x "+operator+" y", "x "+operator+" 2", "2 "+operator+" x")
	}
	for _, form := range forms {
		probe += fmt.Sprintf("operator(%q, function() return %[1]s end)\n", form)
	}
	r.write("probe.lua", probe)
	p := r.start("pulsegraph", "run", "probe.lua", "simulate:duration=1", "-o", "probe.csv")
	r.must(p.Wait())
	for _, printed := range regexp.MustCompile(`: (lua .*)`).FindAllStringSubmatch(p.log.String(), -1) {
		l.add(printed[1])
	}
	p.log.Reset() // or a failure would show it all
}

// possibleGlobals returns the globals of plain Lua, and the functions that editors are told of.
func possibleGlobals(r *rig) (names []string) {
	plain := lua.NewState()
	defer plain.Close()
	plain.G.Global.ForEach(func(name, _ lua.LValue) { names = append(names, name.String()) })
	hints, err := os.ReadFile(filepath.Join(need.Root(r), "docs", "pulsegraph.d.lua"))
	r.must(err)
	for _, function := range regexp.MustCompile(`(?m)^function (\w+)\(`).FindAllSubmatch(hints, -1) {
		names = append(names, string(function[1]))
	}
	return names
}
