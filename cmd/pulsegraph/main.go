// Pulsegraph cleans physiological signals and turns them into beats, rates and blood pressure, from
// files or for a whole ward. Run it with --help.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"syscall"

	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/spf13/cobra"
)

// version is set by the release build.
var version string

const disclaimer = "Pulsegraph is not a certified medical device."

func main() {
	runtime.MemProfileRate = 0 // the NATS server links the profiler in, which turns it on
	// A collection takes a quarter of the cores while it lasts, and a ward's frames queue up behind it.
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(200)
	}
	// Caught, a closed pipe is an error like any other, and unfinished outputs are tidied away.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second Ctrl-C is not caught
	os.Exit(execute(ctx))
}

// usageError is a command line that is wrong whatever the data: exit status 2.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

var errInterrupted = errors.New("interrupted; no unfinished output was kept")

// errReported is a failure that the command's own output has told of: exit status 1, and no further word.
var errReported = errors.New("failed")

func execute(ctx context.Context) int {
	root := rootCommand()
	began := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		err := errors.Join(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
		began = err == nil
		return err
	}
	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return 0
	case !began || errors.As(err, new(usageError)) || errors.Is(err, recording.ErrUsage):
		note("pulsegraph: %v\nSee '%s --help'.", err, cmd.CommandPath())
		return 2
	case errors.Is(err, errReported):
		return 1
	case errors.Is(err, context.Canceled):
		err = errInterrupted
	}
	note("%v", err)
	return 1
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "pulsegraph",
		Short: "Clean ECG, PPG and pulse signals, from files or live for a ward",
		Long: "Pulsegraph runs a graph of signal-processing nodes, written in Lua, on a recording or on the\n" +
			"live streams of a ward, with the same numbers in both.\n\n" + disclaimer,
		Example: "  pulsegraph demo\n  pulsegraph run ecg recording.csv -o clean.csv --events beats.jsonl",
		Version: buildVersion(), SilenceErrors: true, SilenceUsage: true,
	}
	root.AddCommand(runCommand(), checkCommand(), testCommand(), nodesCommand(), graphsCommand(), infoCommand())
	root.AddCommand(demoCommand(), serveCommand(), publishCommand(), tapCommand(), exportCommand(), monitorCommand())
	root.AddCommand(deployCommand(), setCommand(), statusCommand(), grantCommand(), loadCommand(), portsCommand())
	root.AddCommand(compareCommand(), scoreCommand(), bpCommand(), pluginCommand())
	return root
}

func buildVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok && version == "" {
		return info.Main.Version
	}
	return version
}

// note writes one message to standard error.
func note(format string, args ...any) {
	fmt.Fprintf(os.Stderr, format+"\n", args...)
}

// arguments accepts between least and most arguments, and otherwise shows how they go.
func arguments(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < least || len(args) > most {
			return fmt.Errorf("usage: %s", cmd.UseLine())
		}
		return nil
	}
}
