// Package serial reads a sensor on a serial port: lines of numbers as Arduino sketches print them,
// or frames with a counter and a checksum, which the firmware in the folder firmware sends.
//
// A source passes over boot messages, waits for a sensor that has been unplugged, and marks the
// samples that it knows to be lost as gaps. docs/sensors.md describes the forms and the firmware.
package serial
