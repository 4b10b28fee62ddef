// Package rhythm names a heart's rhythm from the times of its beats, and their classes where it has them.
//
// Bigeminy, trigeminy and pacing are patterns in the latest beats. Atrial fibrillation is told from the
// intervals between conducted beats: in it no earlier interval predicts the next, whereas ectopic beats,
// breathing and a detector's mistakes all leave intervals that recur or change smoothly. Running means of
// such measures go to a small network, whose weights are in model.json. To fit them again:
//
//	go test ./nodes/rhythm -run TestFit -fit
//
// A constant marked "tuned" was chosen on two thirds of the MIT-BIH Atrial Fibrillation and Arrhythmia
// databases and on made-up beats. None of this is validated on patients.
package rhythm
