package alarm

import "github.com/pulsegraph/pulsegraph/engine"

// Specs returns the nodes and methods of this package.
func Specs() []*engine.Spec {
	return []*engine.Spec{rateSpec(), asystoleSpec(), signalSpec(), silenceSpec(), mergeSpec(), rhythmSpec(), lossSpec(), cardiacSpec(), hideSpec()}
}
