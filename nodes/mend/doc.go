// Package mend undoes the faults of real sensors before a detector or a denoiser sees them: counter
// wrap-around, wild samples and pacing spikes, short gaps, level jumps, and a PPG that is upside down.
//
// Damage to a real signal is worse than a fault left in. So each node passes a sample on to the bit
// and at once, unless it has cause for doubt; it then waits for the samples that settle the matter.
// Every test is a ratio to the signal's own steps, which are the differences between neighbouring
// samples, so none depends on the unit or the offset. Each node says in notes what it has done.
package mend
