//go:build unix

package main

import (
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// TestPublicNamesStay holds the promise that a program written against one release works in the next.
// Each line of testdata/public.txt must still be true of the program, and -update only adds to them.
func TestPublicNamesStay(t *testing.T) {
	const path = "testdata/public.txt"
	text, _ := os.ReadFile(path) // without it, every name is new
	promised := strings.FieldsFunc(string(text), func(c rune) bool { return c == '\n' || c == '\r' })
	names := publicNames(newRig(t))
	for _, promise := range promised {
		if !slices.Contains(names, promise) && !slices.ContainsFunc(names, func(name string) bool { return loosens(name, promise) }) {
			t.Errorf("this is gone or has changed, which breaks users: %s", promise)
		}
	}
	if *update && !t.Failed() {
		if err := os.WriteFile(path, []byte(strings.Join(names, "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
		return
	}
	for _, name := range names {
		if !slices.Contains(promised, name) {
			t.Errorf("this is new; if it is worth a promise, run go test ./cmd/pulsegraph -run Public -update: %s", name)
		}
	}
}

func publicNames(r *rig) []string {
	var l nameList
	source := checkSource(r.T)
	l.addEnvironment(source)
	l.addGo(r.T, source)
	l.addCommands()
	l.addPrinted(r)
	l.addSpecs()
	l.addGraphs(r)
	l.addLua(r)
	l.addPluginProtocol(r)
	l.addRoles(r)
	l.addFrameKeys(r)
	l.addWard(r, source.texts())
	slices.Sort(l)
	return slices.Compact(l)
}

// nameList gathers the lines of testdata/public.txt.
type nameList []string

func (l *nameList) add(words ...any) {
	*l = append(*l, strings.TrimSpace(fmt.Sprintln(words...)))
}

// addSet adds a line that ends in words whose order does not matter.
func (l *nameList) addSet(subject, verb string, words []string) {
	l.add(subject, verb, slices.Sorted(slices.Values(words)))
}

// addJSON lists the keys of a JSON text, each by its path and with the type of its value.
func (l *nameList) addJSON(r *rig, what string, text []byte) {
	r.Helper()
	var value any
	if err := json.Unmarshal(text, &value); err != nil {
		r.Fatalf("%s: %v: %.200s", what, err, text)
	}
	l.addKeys("json "+what+" ", value)
}

func (l *nameList) addKeys(path string, value any) {
	switch value := value.(type) {
	case map[string]any:
		for key, member := range value {
			l.addKeys(path+"."+key, member)
		}
	case []any:
		for _, element := range value {
			l.addKeys(path+"[]", element)
		}
	case float64:
		l.add(path, "number")
	case string:
		l.add(path, "text")
	case bool:
		l.add(path, "flag")
	default:
		l.add(path, "null")
	}
}

// anyText stands for the choices of a param that has no list of them.
const anyText = "*"

// limitLine matches the lines that state a limit: its subject, its kind and its words.
var limitLine = regexp.MustCompile(`^(.* (range|choices|requires)) \[(.*)\]$`)

// loosens reports whether a line allows all that a promised one did: a range may widen, choices may
// grow, and what is required may become optional.
func loosens(line, promise string) bool {
	now, then := limitLine.FindStringSubmatch(line), limitLine.FindStringSubmatch(promise)
	if now == nil || then == nil || now[1] != then[1] {
		return false
	}
	present, past := strings.Fields(now[3]), strings.Fields(then[3])
	switch now[2] {
	case "range":
		return atMost(present[0], past[0]) && atMost(past[1], present[1])
	case "choices":
		return now[3] == anyText || isSubset(past, present)
	}
	return isSubset(present, past)
}

func atMost(a, b string) bool {
	x, errA := strconv.ParseFloat(a, 64)
	y, errB := strconv.ParseFloat(b, 64)
	return errA == nil && errB == nil && x <= y
}

func isSubset(some, all []string) bool {
	return !slices.ContainsFunc(some, func(word string) bool { return !slices.Contains(all, word) })
}

func TestALimitMayOnlyLoosen(t *testing.T) {
	for _, c := range []struct{ tight, loose string }{
		{"p range [0 400]", "p range [0 1e+03]"},
		{"p range [1 400]", "p range [0.5 400]"},
		{"p range [0 400]", "p range [-Inf +Inf]"},
		{"p choices [a c]", "p choices [a b c]"},
		{"p choices [a]", "p choices [*]"},
		{"n requires [a b]", "n requires [b]"},
		{"n requires [a]", "n requires []"},
	} {
		if !loosens(c.loose, c.tight) {
			t.Errorf("%q does not keep the promise %q", c.loose, c.tight)
		}
		if loosens(c.tight, c.loose) || loosens("other "+c.loose, c.tight) {
			t.Errorf("%q and %q: a break passes", c.tight, c.loose)
		}
	}
}
