package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/reference"
	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/scaffold"
	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/terminal"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/plugins/host"
	"github.com/spf13/cobra"
)

func openPlugins(paths []string, live bool) (*host.Host, error) {
	o := host.Options{Live: live}
	if !live {
		o.Log = slog.New(pluginNotes{})
	}
	if text := os.Getenv("PULSEGRAPH_PLUGIN_DEADLINE"); text != "" {
		var err error
		o.Deadline, err = time.ParseDuration(text)
		if err != nil || o.Deadline <= 0 || o.Deadline > 24*time.Hour {
			return nil, usagef("PULSEGRAPH_PLUGIN_DEADLINE is %q; give a time of up to a day, such as 30s or 2m", text)
		}
	}
	return host.Open(paths, o)
}

// pluginNotes is a slog.Handler that writes the host's log as plain notes, such as "plugin fdr: text".
type pluginNotes struct{ prefix string }

func (pluginNotes) Enabled(context.Context, slog.Level) bool { return true }
func (n pluginNotes) WithGroup(string) slog.Handler          { return n }

func (n pluginNotes) WithAttrs(attrs []slog.Attr) slog.Handler {
	for _, a := range attrs {
		n.prefix += fmt.Sprintf("%s %s: ", a.Key, a.Value)
	}
	return n
}

func (n pluginNotes) Handle(_ context.Context, r slog.Record) error {
	note("%s", terminal.Printable(n.prefix+strings.ReplaceAll(r.Message, "\t", "    ")))
	return nil
}

func pluginCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "plugin",
		Short:   "Write, check and list plugins: programs that add rules, shrink functions, classifiers and nodes",
		Example: "  pulsegraph plugin new myrule\n  pulsegraph plugin check ./myrule",
		Args:    cobra.NoArgs,
		RunE:    func(*cobra.Command, []string) error { return usagef("say what to do: new, check or list") },
	}
	cmd.AddCommand(pluginNewCommand(), pluginCheckCommand(), pluginListCommand())
	return cmd
}

func pluginNewCommand() *cobra.Command {
	var checkout string
	cmd := &cobra.Command{
		Use:     "new NAME",
		Short:   "Write a folder NAME with a Go module, a working threshold rule and a test",
		Example: "  pulsegraph plugin new myrule --sdk ~/src/pulsegraph",
		Args:    arguments(1, 1),
		RunE: func(_ *cobra.Command, args []string) error {
			dir, name := args[0], filepath.Base(args[0])
			if _, err := builtIns().Find(engine.KindRule, name); err == nil {
				return fmt.Errorf("there is a built-in rule %q; choose another name", name)
			}
			if err := scaffold.Write(dir, checkout); err != nil {
				return err
			}
			note("Wrote the rule in %s. Next:\n\n  cd %s\n  go mod tidy\n  go build\n  pulsegraph plugin check ./%s\n"+
				"  pulsegraph run wavelet RECORD --set rule=%[3]s --plugins .", filepath.Join(dir, "main.go"), dir, name)
			return nil
		},
	}
	cmd.Flags().StringVar(&checkout, "sdk", "", "build against the checkout of Pulsegraph in `DIR`, not a release")
	return cmd
}

func pluginCheckCommand() *cobra.Command {
	var sets []string
	cmd := &cobra.Command{
		Use:     "check PATH",
		Short:   "Run the conformance suite on all that a plugin offers",
		Example: "  pulsegraph plugin check ./myrule\n  pulsegraph plugin check ./myrule --set k=0",
		Args:    arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			settings, err := assignments("--set", sets)
			if err != nil {
				return err
			}
			h, err := openPlugins(args, false)
			if err != nil {
				return err
			}
			defer h.Close()
			return checkPlugins(cmd.Context(), h, args[0], settings)
		},
	}
	cmd.Flags().StringArrayVar(&sets, "set", nil, "give a parameter a value wherever it occurs, as `NAME=VALUE`; may be repeated")
	return cmd
}

func checkPlugins(ctx context.Context, h *host.Host, path string, settings map[string]string) error {
	var specs []*engine.Spec
	var params []string
	for _, p := range h.Plugins() {
		for _, spec := range p.Specs {
			specs = append(specs, spec)
			for _, param := range spec.Params {
				params = append(params, param.Name)
			}
		}
	}
	if len(specs) == 0 {
		return fmt.Errorf("%s holds no plugin that works; build it, and name the program", path)
	}
	for name := range settings {
		if !slices.Contains(params, name) {
			return engine.Unknown("parameter", name, params)
		}
	}
	r := builtIns()
	if err := h.Register(r); err != nil {
		return err
	}
	failed := 0
	for _, spec := range specs {
		err := nodetest.CheckSpec(r, spec, givenFor(spec, settings))
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err == nil {
			fmt.Printf("ok    %s %s\n", spec.Kind(), spec.Name)
			continue
		}
		failed++
		fmt.Printf("FAIL  %s %s\n", spec.Kind(), spec.Name)
		for line := range strings.SplitSeq(err.Error(), "\n") {
			note("      %s", terminal.Printable(line))
		}
	}
	if failed > 0 {
		return fmt.Errorf("%s: %d of %d failed", path, failed, len(specs))
	}
	return nil
}

// givenFor returns the settings that are parameters of spec, each as the type that it takes.
func givenFor(spec *engine.Spec, settings map[string]string) map[string]any {
	given := map[string]any{}
	for _, p := range spec.Params {
		text, ok := settings[p.Name]
		if !ok {
			continue
		}
		given[p.Name] = text
		if flag, err := strconv.ParseBool(text); err == nil && p.Type == engine.ParamFlag {
			given[p.Name] = flag
		} else if number, err := strconv.ParseFloat(text, 64); err == nil && p.Type != engine.ParamText {
			given[p.Name] = number
		}
	}
	return given
}

func pluginListCommand() *cobra.Command {
	var f graphFlags
	cmd := &cobra.Command{
		Use:     "list",
		Short:   "List the plugins and what they offer",
		Example: "  pulsegraph plugin list --plugins my-plugins",
		Args:    arguments(0, 0),
		RunE: func(*cobra.Command, []string) error {
			h, err := openPlugins(append(f.plugins, host.UserDir()), false)
			if err != nil {
				return err
			}
			defer h.Close()
			if len(h.Plugins()) == 0 {
				note("There are no plugins. Pass --plugins DIR, or put them in the user folder %s", host.UserDir())
			}
			if err := terminal.Table(func(w io.Writer) { listPlugins(w, h.Plugins()) }); err != nil {
				return err
			}
			return h.Register(builtIns())
		},
	}
	f.addPlugins(cmd)
	return cmd
}

func listPlugins(w io.Writer, plugins []host.Plugin) {
	for _, p := range plugins {
		pinned := ""
		if p.Pinned {
			pinned = " (pinned)"
		}
		fmt.Fprintf(w, "%s%s\n", terminal.Printable(p.Path), pinned)
		for _, s := range p.Specs {
			fmt.Fprintf(w, "  %s\t%s\t%s\n", s.Kind(), s.Name, reference.Summary(s))
		}
	}
}
