// Adaptive is a Pulsegraph plugin with two thresholding methods that adapt to the signal: NeighBlock,
// and a rule that controls the false discovery rate.
//
//	go build -o my-plugins/ ./plugins/examples/adaptive
//	pulsegraph run wavelet RECORD --plugins my-plugins --set rule=fdr --set shrink=hard
//	pulsegraph run wavelet RECORD --plugins my-plugins --set rule=neighblock --set shrink=neighblock
package main

import "github.com/pulsegraph/pulsegraph/plugins/sdk"

func main() { sdk.Serve(fdrRule, neighBlockRule, neighBlockShrink) }
