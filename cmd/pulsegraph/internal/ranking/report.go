package ranking

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/pulsegraph/pulsegraph/drivers/plot"
)

// mostTables is how many levels of noise get a table each. More make one table, a column a level.
const mostTables = 3

// Table returns the results that Run gave, as text for people.
func (c *Contest) Table(results []Result) string {
	var tables []string
	for ofNoise := range slices.Chunk(results, len(c.Entrants)*len(c.SNRs)) {
		if len(c.SNRs) > mostTables {
			tables = append(tables, c.sweepTable(ofNoise))
			continue
		}
		for heat := range slices.Chunk(ofNoise, len(c.Entrants)) {
			tables = append(tables, c.heatTable(heat))
		}
	}
	return strings.Join(tables, "\n")
}

func (c *Contest) heatTable(heat []Result) string {
	others := slices.DeleteFunc([]Metric{snrGain, correlation, snrVsNoisy}, func(m Metric) bool { return m.Name == c.Metric.Name })
	head := []string{"#", "graph", c.Metric.Title, "± SD"}
	for _, m := range others {
		head = append(head, m.Title)
	}
	rows := [][]string{append(head, "time", "× real time")}
	for _, r := range heat {
		mean, spread := r.Score(c.Metric)
		row := []string{strconv.Itoa(r.Rank), r.Graph, c.Metric.show(mean), c.showSpread(spread)}
		for _, m := range others {
			mean, _ := r.Score(m)
			row = append(row, m.show(mean))
		}
		row = append(row, showTime(r.Time), fmt.Sprintf("%.0f", c.speed(r.Time)))
		if r.Err != nil {
			row = []string{"-", r.Graph, "failed"}
		}
		rows = append(rows, row)
	}
	return fmt.Sprintf("%s noise, %g dB in\n%s", heat[0].Noise, heat[0].SNR, layOut(rows))
}

// sweepTable ranks the graphs by the sum of their ranks at each level.
func (c *Contest) sweepTable(results []Result) string {
	type line struct {
		cells  []string
		ranks  int
		spread float64
		time   time.Duration
	}
	var lines []line
	for _, e := range c.Entrants {
		l := line{cells: []string{e.Name}, time: math.MaxInt64}
		for _, r := range results {
			if r.Graph == e.Name {
				mean, spread := r.Score(c.Metric)
				l = line{append(l.cells, c.Metric.show(mean)), l.ranks + r.Rank, max(l.spread, spread), min(l.time, r.Time)}
			}
		}
		lines = append(lines, l)
	}
	slices.SortStableFunc(lines, func(a, b line) int { return cmp.Compare(a.ranks, b.ranks) })
	head := []string{"#", "graph"}
	for _, snr := range c.SNRs {
		head = append(head, fmt.Sprintf("%g", snr))
	}
	rows := [][]string{append(head, "max SD", "time")}
	for i, l := range lines {
		rows = append(rows, slices.Concat([]string{strconv.Itoa(i + 1)}, l.cells, []string{c.showSpread(l.spread), showTime(l.time)}))
	}
	return fmt.Sprintf("%s noise: %s for each SNR in (dB)\n%s", results[0].Noise, c.Metric.Title, layOut(rows))
}

func (m Metric) show(v float64) string {
	if math.IsNaN(v) {
		return "-"
	}
	return fmt.Sprintf(m.format, v)
}

func (c *Contest) showSpread(v float64) string {
	if c.Draws == 1 {
		return "-"
	}
	return strings.TrimPrefix(c.Metric.show(v), "+")
}

func showTime(d time.Duration) string {
	if d >= time.Second {
		return fmt.Sprintf("%.2f s", d.Seconds())
	}
	return fmt.Sprintf("%.2f ms", 1000*d.Seconds())
}

// speed returns how many times faster than real time a run was.
func (c *Contest) speed(d time.Duration) float64 {
	return float64(len(c.Clean)) / c.Format.Rate / max(d, time.Microsecond).Seconds()
}

// layOut sets the second column, which holds names, to the left, and the others to the right.
func layOut(rows [][]string) string {
	widths := make([]int, len(rows[0]))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(cell))
		}
	}
	widths[1] = -widths[1]
	var b strings.Builder
	for _, row := range rows {
		for i, cell := range row {
			fmt.Fprintf(&b, "  %*s", widths[i], cell)
		}
		b.WriteByte('\n')
	}
	return b.String()
}

// WriteCSV writes a row for each result, with the mean and standard deviation of every metric.
func (c *Contest) WriteCSV(w io.Writer, results []Result) error {
	number := func(v float64) string {
		if math.IsNaN(v) {
			return ""
		}
		return strconv.FormatFloat(v, 'g', -1, 64)
	}
	head := []string{"noise", "snr_in", "rank", "graph"}
	for _, m := range allMetrics {
		head = append(head, m.Name, m.Name+"_sd")
	}
	rows := [][]string{append(head, "seconds", "times_real_time", "error")}
	for _, r := range results {
		row := []string{r.Noise, number(r.SNR), strconv.Itoa(r.Rank), r.Graph}
		for _, m := range allMetrics {
			mean, spread := r.Score(m)
			row = append(row, number(mean), number(spread))
		}
		if r.Err != nil {
			row = append(row, "", "", r.Err.Error())
		} else {
			row = append(row, number(r.Time.Seconds()), number(math.Round(c.speed(r.Time))), "")
		}
		rows = append(rows, row)
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// Chart returns the results as a picture to draw.
func (c *Contest) Chart(results []Result, title, about string) plot.Ranking {
	chart := plot.Ranking{Title: title, Subtitle: about + "; mean and standard deviation", Measure: c.Metric.Title}
	for _, r := range results {
		mean, spread := r.Score(c.Metric)
		chart.Scores = append(chart.Scores, plot.Score{Graph: r.Graph, Noise: r.Noise, SNR: r.SNR, Mean: mean, Spread: spread})
	}
	return chart
}

// Failures returns the first error of each graph that failed.
func Failures(results []Result) error {
	var errs []error
	told := map[string]bool{}
	for _, r := range results {
		if r.Err != nil && !told[r.Graph] {
			told[r.Graph] = true
			errs = append(errs, fmt.Errorf("%s failed: %w", r.Graph, r.Err))
		}
	}
	return errors.Join(errs...)
}
