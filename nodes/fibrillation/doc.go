// Package fibrillation recognises ventricular fibrillation and flutter in one lead of an ECG.
//
// It needs no beats. The lead is brought to a low rate, and its last few seconds are summed up in
// features that depend on neither its size nor its sign. A small net turns those into a
// probability, and the probabilities add up to a decision.
//
// The net's weights are in weights.go. This refits them on two thirds of the recordings in
// ../shared/data, and on made-up signals:
//
//	go test ./nodes/fibrillation -run TestRefit -refit
//
// A constant marked "tuned" was chosen on the same two thirds. All times and frequencies are a
// human heart's, and are scaled by the tempo.
package fibrillation
