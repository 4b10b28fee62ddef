package study

import (
	"fmt"

	"github.com/pulsegraph/pulsegraph/nodes/bp"
)

// Fit returns a whole model of one study, or the change that several agree on.
func Fit(studies []*Study) (*bp.Model, error) {
	if len(studies) == 1 {
		s := studies[0]
		model, err := bp.Fit(s.Name, s.Records)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", s.Name, err)
		}
		return model, nil
	}
	sets := map[string][]bp.Record{}
	for _, s := range studies {
		if sets[s.Name] != nil {
			return nil, fmt.Errorf("two folders are called %s; give each data set once, under a name of its own", s.Name)
		}
		sets[s.Name] = s.Records
	}
	change, err := bp.FitAcross(sets)
	if err != nil {
		return nil, err
	}
	return &bp.Model{Change: change}, nil
}
