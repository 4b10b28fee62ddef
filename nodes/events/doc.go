// Package events works on events: it pairs those of two ports, makes a signal of a field, and reads
// a signal at or around them.
//
// An event from outside may come after its time has passed. It is then measured at its own time,
// as far as the past is still held, and its result is dated to the present.
package events
