package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/study"
	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/terminal"
	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/drivers/plot"
	"github.com/pulsegraph/pulsegraph/nodes/bp"
	"github.com/spf13/cobra"
)

const (
	bpDisclaimer = "These are estimates, and no clinical measurement. " + disclaimer
	bpFolderHelp = "DIR holds recordings with a PPG and an arterial pressure channel. An index.csv with the columns\n" +
		"record and subject says which are of one person; without it each counts as a person. DIR may\n" +
		"instead be laid out as the PPG-BP data set is: subjects.csv, and segments/ID_N.txt."
)

func bpCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "bp",
		Short:   "Fit, score and calibrate the blood-pressure model",
		Long:    "Fit, score and calibrate the model behind the graphs bp and hht_bp.\n\n" + bpDisclaimer,
		Example: "  pulsegraph bp fit records/ -o mine.json\n  pulsegraph bp calibrate --bed 4 --systolic 124 --diastolic 78",
		Args:    cobra.NoArgs,
		RunE:    func(*cobra.Command, []string) error { return usagef("say what to do: fit, eval or calibrate") },
	}
	cmd.AddCommand(bpFitCommand(), bpEvalCommand(), calibrateCommand())
	return cmd
}

// studyFlags are the flags of the commands that read recordings of known pressure.
type studyFlags struct {
	graphFlags
	sourceFlags
	graph string
}

func (f *studyFlags) add(cmd *cobra.Command) {
	f.graphFlags.add(cmd)
	f.sourceFlags.add(cmd)
	cmd.ValidArgsFunction = cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs)
	cmd.Flags().Lookup("channel").Usage = "the channel for the input ppg or abp, as `INPUT=NAME`; may be repeated"
	cmd.Flags().StringVar(&f.graph, "graph", "copy", "clean the PPG with this `GRAPH` first")
}

// study measures every recording in dir, and refuses outputs that would replace what it has read.
func (f *studyFlags) study(ctx context.Context, dir string, outputs ...string) (*study.Study, error) {
	program, stop, err := f.load(f.graph)
	if err != nil {
		return nil, err
	}
	defer stop()
	progress := terminal.NewProgress()
	defer progress.Erase()
	claims := new(files.Claims)
	claims.Read(f.read...)
	s, err := study.Plan{
		Dir: dir, Channels: f.channels, Options: f.withWarnings(), Cleaner: program.Graph, CleanerName: f.graph,
		Claims: claims, Progress: progress.Show,
	}.Measure(ctx)
	if err != nil {
		return nil, err
	}
	return s, claims.Write(outputs...)
}

func bpFitCommand() *cobra.Command {
	var f studyFlags
	var output string
	cmd := &cobra.Command{
		Use:   "fit DIR...",
		Short: "Fit a model to recordings whose pressure is known",
		Long: "Fit a model to recordings whose pressure is known. What one data set teaches may not hold in another.\n" +
			"Given several, it fits only the move after a cuff reading, and keeps a fifth of what all agree on.\n\n" + bpFolderHelp,
		Example: "  pulsegraph bp fit records -o mine.json\n  pulsegraph bp fit theatre intensive_care -o mine.json\n" +
			"  pulsegraph run bp finger.csv --set model=@mine.json --events bp.jsonl",
		Args: arguments(1, math.MaxInt),
		RunE: func(cmd *cobra.Command, args []string) error { return f.fit(cmd.Context(), args, output) },
	}
	f.add(cmd)
	cmd.Flags().StringVarP(&output, "output", "o", "-", "write the model to `FILE`")
	return cmd
}

func (f *studyFlags) fit(ctx context.Context, dirs []string, output string) error {
	out, err := files.CreateText(output)
	if err != nil {
		return err
	}
	defer out.Abort()
	var studies []*study.Study
	for _, dir := range dirs {
		s, err := f.study(ctx, dir, output)
		if err != nil {
			return err
		}
		note("%s: %s", dir, s.Size())
		studies = append(studies, s)
	}
	model, err := study.Fit(studies)
	if err != nil {
		return err
	}
	if model.Change == nil {
		note("too few recordings outlast a cuff reading's minute; after a reading, the built-in model will serve")
		builtIn, err := bp.Load("")
		if err != nil {
			return err
		}
		model.Change = builtIn.Change // left out, it would be uci_cuffless's
	}
	text, err := model.Text()
	if err != nil {
		return fmt.Errorf("%s: the fit is not believable: %w; check the channels", strings.Join(dirs, ", "), err)
	}
	if _, err := io.WriteString(out, text); err != nil {
		return err
	}
	note("score it with: pulsegraph bp eval OTHER_DIR --model FILE\n%s", bpDisclaimer)
	return out.Commit()
}

type bpEvalFlags struct {
	studyFlags
	model, plot string
	folds       int
}

func bpEvalCommand() *cobra.Command {
	var f bpEvalFlags
	cmd := &cobra.Command{
		Use:   "eval DIR",
		Short: "Score a model, beside what no model would score",
		Long: "Score a model against the true pressure, calibrated on each recording's first minute and uncalibrated,\n" +
			"beside what no model would score, on the whole and on halves. A model fitted on one folder is not scored on\n" +
			"a folder of that name: there it is fitted again for each fold of the subjects, and scored on those left out.\n" +
			"One fitted on several is scored as it is, with a warning.\n\n" + bpFolderHelp,
		Example: "  pulsegraph bp eval records --plot agreement.png\n" +
			"  pulsegraph bp eval records --folds 10 --graph wavelet --set rule=rigrsure",
		Args: arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if cmd.Flags().Changed("folds") && f.folds < 2 {
				return usagef("--folds must be at least 2")
			}
			return f.eval(cmd.Context(), args[0])
		},
	}
	f.add(cmd)
	cmd.Flags().StringVar(&f.model, "model", "", "score the model in `FILE`, or ppg_bp or uci_cuffless, and not the built-in one")
	cmd.Flags().IntVar(&f.folds, "folds", 0, "fit on DIR itself, and score by `N`-fold cross-validation over its subjects")
	cmd.Flags().StringVar(&f.plot, "plot", "", "draw Bland–Altman plots to `FILE`: .png or .svg")
	cmd.MarkFlagsMutuallyExclusive("model", "folds")
	return cmd
}

func (f *bpEvalFlags) eval(ctx context.Context, dir string) error {
	model, err := f.readModel()
	if err != nil {
		return err
	}
	var picture *plot.File
	if f.plot != "" {
		picture, err = plot.Create(f.plot)
		if err != nil {
			return err
		}
		defer picture.Abort()
	}
	s, err := f.study(ctx, dir, f.plot, "-")
	if err != nil {
		return err
	}
	cards, err := s.Score(ctx, model, f.folds)
	if err != nil {
		return fmt.Errorf("%s: %w", dir, err)
	}
	report := fmt.Sprintf("%s: %s; errors in mmHg\n", terminal.Printable(s.Name), s.Size())
	chart := plot.Agreement{
		Title: s.Name + ": estimate less true pressure", Unit: "mmHg",
		Subtitle: s.Size() + ". The lines are the bias and the 95 % limits of agreement. No clinical measurement.",
	}
	for _, c := range cards {
		report += "\n" + c.Table()
		chart.Rows = append(chart.Rows, c.Pairs())
	}
	if _, err := fmt.Printf("%s\n%s\n", report, bpDisclaimer); err != nil || picture == nil {
		return err
	}
	return chart.Draw(picture)
}

// readModel takes a file's path, or else a name that bp.Load knows.
func (f *bpEvalFlags) readModel() (*bp.Model, error) {
	text, err := f.readText(f.model, 2*bp.LongestFile)
	if err != nil {
		if model, unknown := bp.Load(f.model); unknown == nil {
			return model, nil
		}
		return nil, fmt.Errorf("--model: %w", err)
	}
	if !strings.Contains(text, "{") {
		return nil, fmt.Errorf("%s: this is not a blood-pressure model; make one with pulsegraph bp fit", f.model)
	}
	model, err := bp.Load(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.model, err)
	}
	return model, nil
}
