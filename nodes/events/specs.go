package events

import "github.com/pulsegraph/pulsegraph/engine"

// Specs returns the nodes of this package.
func Specs() []*engine.Spec {
	return []*engine.Spec{pairSpec(), toSignalSpec(), valueAtSpec(), averageShapeSpec()}
}
