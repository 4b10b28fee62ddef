package engine

import (
	"fmt"
	"slices"
	"strings"
)

// Unknown returns the error for a name that is not among the known ones. It suggests the nearest,
// or lists them when none is near: `unknown wavelet "sim8"; did you mean "sym8"?`.
func Unknown(what, name string, known []string) error {
	if len(name) > longestName {
		name = name[:longestName] + "…"
	}
	// A suggestion may differ by one slip and one more for every four letters, but not in every letter.
	slips := min(1+len(name)/4, len(name)-1)
	nearest, least := "", slips+1
	for _, k := range known {
		if d := distance(strings.ToLower(name), strings.ToLower(k)); d < least {
			nearest, least = k, d
		}
	}
	switch {
	case nearest != "":
		return fmt.Errorf("unknown %s %q; did you mean %q?", what, name, nearest)
	case len(known) == 0:
		return fmt.Errorf("unknown %s %q; there is none here, so leave it out", what, name)
	}
	return fmt.Errorf("unknown %s %q; choose from %s", what, name, list(known))
}

// list joins names for a message, each once.
func list(names []string) string {
	var once []string
	for _, n := range names {
		if !slices.Contains(once, n) {
			once = append(once, n)
		}
	}
	return strings.Join(once, ", ")
}

// distance counts the insertions, deletions, changes and swaps of neighbours that turn a into b.
func distance(a, b string) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			if i == 0 || j == 0 {
				d[i][j] = i + j
				continue
			}
			change := d[i-1][j-1]
			if a[i-1] != b[j-1] {
				change++
			}
			d[i][j] = min(change, d[i-1][j]+1, d[i][j-1]+1)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				d[i][j] = min(d[i][j], d[i-2][j-2]+1)
			}
		}
	}
	return d[len(a)][len(b)]
}
