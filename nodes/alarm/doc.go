// Package alarm raises and clears a bedside monitor's alarms, and merges event streams into one.
//
// An alarm node puts out an event only when its alarm changes. Physiological alarms are about the
// patient, and technical ones about the equipment: a lost lead is never asystole. When a stream
// ends, its alarms are cleared.
//
// Pulsegraph is not a certified medical device.
package alarm
