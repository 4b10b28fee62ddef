package reference

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/terminal"
	"github.com/pulsegraph/pulsegraph/engine"
)

var kindTitles = map[engine.Kind]string{
	engine.KindSource: "Sources", engine.KindNode: "Nodes", engine.KindClassifier: "Classifiers",
	engine.KindRule: "Threshold rules", engine.KindShrink: "Shrink functions",
}

// List writes a line for each spec.
func List(w io.Writer, specs []*engine.Spec) {
	for i, s := range specs {
		if i == 0 || specs[i-1].Kind() != s.Kind() {
			fmt.Fprintf(w, "%s\n", kindTitles[s.Kind()])
		}
		fmt.Fprintf(w, "  %s\t%s\n", s.Name, Summary(s))
	}
}

// Summary returns the first sentence of a spec's help.
func Summary(s *engine.Spec) string {
	summary, _, _ := strings.Cut(s.Help, ". ")
	return terminal.Printable(strings.TrimSuffix(summary, "."))
}

// Describe writes all that is known of each spec.
func Describe(w io.Writer, specs []*engine.Spec) {
	for _, s := range specs {
		fmt.Fprintf(w, "%s (%s)\n\n%s\n", s.Name, signature(s), terminal.Printable(strings.TrimSpace(s.Help+" "+exceptions(s))))
		for _, t := range specTables(s) {
			fmt.Fprintf(w, "\n%s\n", strings.ToUpper(strings.Join(t[0], "\t")))
			for _, row := range t[1:] {
				for i := range row {
					row[i] = terminal.Printable(row[i])
				}
				fmt.Fprintln(w, strings.Join(row, "\t"))
			}
		}
		fmt.Fprintln(w)
	}
}

func signature(s *engine.Spec) string {
	if s.Kind() != engine.KindNode {
		return string(s.Kind())
	}
	text := fmt.Sprintf("%s → %s", s.Inputs[0].Type, s.Output)
	for _, out := range s.Further {
		text += ", " + string(out.Type)
	}
	return text
}

// exceptions words a spec's declared exceptions to the promises.
func exceptions(s *engine.Spec) string {
	var said []string
	for _, e := range []struct {
		has  bool
		text string
	}{
		{s.Traits.ChangesRate, "changes the rate"},
		{s.Traits.NeedsWhole, "needs the whole recording"},
		{s.Traits.DependsOnUnit, "depends on the unit"},
		{s.Traits.ReportsStatus, "reports inside gaps too"},
		{s.Traits.AddsGaps, "gives a gap where its result is undefined"},
		{s.Traits.MovesGaps, "has its gaps at other places"},
	} {
		if e.has {
			said = append(said, e.text)
		}
	}
	if said == nil {
		return ""
	}
	return "Exceptions to the promises: it " + strings.Join(said, ", and ") + "."
}

// specTables returns a table each, header first, for a spec's further inputs, parameters and fields.
func specTables(s *engine.Spec) [][][]string {
	inputs := [][]string{{"Input", "Takes", "Meaning"}}
	for _, in := range s.Inputs[min(1, len(s.Inputs)):] {
		takes := string(in.Type)
		if in.Optional {
			takes += ", optional"
		}
		inputs = append(inputs, []string{in.Name, takes, in.Help})
	}
	params := [][]string{{"Parameter", "Takes", "Default", "Meaning"}}
	for _, p := range s.Params {
		preset := ""
		if p.Default != nil {
			preset = fmt.Sprint(p.Default)
		} else if p.Required {
			preset = "required"
		}
		params = append(params, []string{p.Name, takes(p), preset, p.Help})
	}
	fields := [][]string{{"Field", "Unit", "Meaning"}}
	for _, f := range s.Fields {
		fields = append(fields, []string{f.Name, f.Unit, f.Help})
	}
	further := [][]string{{"Further result", "Carries", "Meaning"}}
	for _, out := range s.Further {
		further = append(further, []string{out.Name, string(out.Type), out.Help})
		for _, f := range out.Fields {
			fields = append(fields, []string{out.Name + "." + f.Name, f.Unit, f.Help})
		}
	}
	return slices.DeleteFunc([][][]string{inputs, params, further, fields}, func(t [][]string) bool { return len(t) == 1 })
}

func takes(p engine.Param) string {
	text := string(p.Type)
	if n := len(p.Choices); n > 12 {
		return fmt.Sprintf("%s, … (%d in all)", strings.Join(p.Choices[:3], ", "), n)
	} else if n > 0 {
		return strings.Join(p.Choices, ", ")
	}
	if p.Min != 0 || p.Max != 0 {
		text = fmt.Sprintf("%g to %g", p.Min, p.Max)
	}
	if p.Type == engine.ParamList && text != string(p.Type) {
		text = "list, each " + text
	}
	text = strings.TrimSpace(text + " " + p.Unit)
	if p.Type == engine.ParamWindow {
		text += `, or "all"`
	}
	return text
}
