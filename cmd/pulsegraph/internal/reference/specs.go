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
	return fmt.Sprintf("%s → %s", s.Inputs[0].Type, s.Output)
}

// exceptions words a spec's declared exceptions to the promises.
func exceptions(s *engine.Spec) string {
	var said []string
	for i, has := range []bool{s.Traits.ChangesRate, s.Traits.NeedsWhole, s.Traits.DependsOnUnit, s.Traits.ReportsStatus} {
		if has {
			said = append(said, []string{"changes the rate", "needs the whole recording", "depends on the unit", "reports inside gaps too"}[i])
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
	return slices.DeleteFunc([][][]string{inputs, params, fields}, func(t [][]string) bool { return len(t) == 1 })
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
	text = strings.TrimSpace(text + " " + p.Unit)
	if p.Type == engine.ParamWindow {
		text += `, or "all"`
	}
	return text
}
