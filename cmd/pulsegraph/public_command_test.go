//go:build unix

package main

import (
	"bytes"
	"regexp"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// statedDefault finds the number or address in the help of a flag whose default is filled in late.
var statedDefault = regexp.MustCompile(`\(default (\S*\d)`)

func (l *nameList) addCommands() {
	eachCommand(rootCommand(), func(cmd *cobra.Command) {
		var required []string
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			flag := "flag " + cmd.CommandPath() + " --" + f.Name
			l.add(flag, f.Shorthand)
			l.add(flag, "is", f.Value.Type(), "default", strconv.Quote(f.DefValue))
			if stated := statedDefault.FindStringSubmatch(f.Usage); stated != nil {
				l.add(flag, "is said to default to", stated[1])
			}
			if f.Annotations[cobra.BashCompOneRequiredFlag] != nil {
				required = append(required, "--"+f.Name)
			}
		})
		l.add("command", cmd.CommandPath())
		l.addSet("command "+cmd.CommandPath(), "requires", required)
	})
}

// addPrinted lists the keys and columns of what the commands on files print for programs to read.
func (l *nameList) addPrinted(r *rig) {
	// A start, an assumption and a faulty column bring out the keys that may be left out.
	r.write("marked.csv", "time,x,mark\n"+
		"2026-01-05T10:00:00.00Z,1,1\n2026-01-05T10:00:00.01Z,2,1\n2026-01-05T10:00:00.02Z,3,lead off\n2026-01-05T10:00:00.03Z,4,1\n")
	l.addJSON(r, "info", r.output("pulsegraph", "info", "marked.csv", "--json"))

	r.write("events.lua", `node{ name = "tell", output = "events", sample = function() return { FIELD = 1 } end }
		output("OUTPUT", input("x"):tell())`)
	for line := range bytes.Lines(r.output("pulsegraph", "run", "events.lua", "simulate:duration=0.1")) {
		l.addJSON(r, "event line", line)
	}

	l.addColumns("run", r.output("pulsegraph", "run", "copy", "simulate:duration=0.1"))
	l.addColumns("compare", r.output("pulsegraph", "compare", "simulate:duration=10", "wavelet", "--seeds", "1", "-o", "-"))
}

func (l *nameList) addColumns(command string, csv []byte) {
	header, _, _ := strings.Cut(string(csv), "\n")
	for i, name := range strings.Split(header, ",") {
		l.add("csv", command, "column", i+1, name)
	}
}
