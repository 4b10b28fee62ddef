// Package beats finds the heartbeats of an ECG or a PPG, measures the shape of each pulse, turns
// beats into a rate, and scores them against a reference.
//
// Nothing here depends on the signal's unit or offset, or on which way up an ECG is. No beat is
// found in a gap or on a flat line, and no interval is measured across either.
package beats
