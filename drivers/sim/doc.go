// Package sim simulates signals whose clean truth is known: an ECG, a finger PPG, a wrist pressure
// pulse, and the four test signals of Donoho and Johnstone.
//
// The same [Config] always gives the same samples, however they are read. Configs that differ only
// in Kind, Rate and noise share their heartbeats, so an ECG and a PPG can stand for one patient.
// Each beat is a sum of smooth waves. That is enough to test timing and distortion, and is no model
// of disease.
package sim
