package quality

import "github.com/pulsegraph/pulsegraph/engine"

// Specs returns the nodes and methods of this package.
func Specs() []*engine.Spec {
	return []*engine.Spec{qualitySpec(), bothSpec()}
}
