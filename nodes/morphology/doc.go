// Package morphology classes the beats of one ECG lead by their shape and their timing.
//
// Beats are gathered into a few templates as they come. The template that is most often on time, and
// narrow, is the patient's dominant beat. A small fitted model weighs how a beat differs from that
// one, how early it is and how noisy, and gives the log-odds that it is ventricular.
//
// To fit the model again, after a change to its features or to the detector:
//
//	go test ./nodes/morphology -run TestRefit -refit
package morphology
