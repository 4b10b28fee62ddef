package batch

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"sync"
	"text/tabwriter"
	"time"

	"github.com/pulsegraph/pulsegraph/engine"
)

// profile sums the time in each node over the lanes of all tasks.
type profile struct {
	graph *engine.Graph

	mu              sync.Mutex
	spent           []time.Duration // by position in Graph.Steps
	samples, events int64           // that went into the graph
}

func newProfile(g *engine.Graph) *profile {
	return &profile{graph: g, spent: make([]time.Duration, len(g.Steps()))}
}

// add counts lanes that have come to their end.
func (p *profile) add(lanes []*lane) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, l := range lanes {
		for step := range p.spent {
			p.spent[step] += l.run.Spent(step)
		}
		for _, in := range p.graph.Inputs() {
			p.samples += l.run.Port(in.Port).Next
			p.events += int64(len(l.events[in.Name]))
		}
	}
}

// report gives note a table of the nodes, the slowest first, unless nothing has run.
func (p *profile) report(note func(format string, args ...any)) {
	count, unit := p.samples, "sample"
	if count == 0 {
		count, unit = p.events, "event"
	}
	if count == 0 {
		return
	}
	var total time.Duration
	order := make([]int, len(p.spent))
	for step, spent := range p.spent {
		order[step] = step
		total += spent
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(p.spent[b], p.spent[a]) })

	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	row := func(name string, spent time.Duration, place string) {
		share := 100 * float64(spent) / float64(max(total, 1))
		fmt.Fprintf(table, "%s\t%10.3f\t%5.1f %%\t%10.1f\t%s\n", name, 1000*spent.Seconds(), share, float64(spent)/float64(count), place)
	}
	fmt.Fprintf(table, "node\t%10s\t%7s\t%10s\tplace\n", "ms", "share", "ns/"+unit)
	for _, step := range order {
		s := &p.graph.Steps()[step]
		row(s.Spec.Name, p.spent[step], s.Place)
	}
	row("total", total, fmt.Sprintf("for %d input %ss", count, unit))
	table.Flush()
	note("%s", strings.TrimSuffix(text.String(), "\n"))
}
