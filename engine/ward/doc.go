// Package ward runs one graph for many beds, so that no sample is lost or repeated through a crash.
//
// Everything is kept in a [Log], under the subjects of package subject. A bed's outputs follow from
// its in subjects alone, so any worker can make them again from a checkpoint. Each output frame
// names the entry that caused it, and is appended only if its subject still ends where the worker
// believes. A replay, or a worker that wakes after losing its beds, therefore adds nothing twice and
// nothing out of order.
//
// Sensors and readers of a ward are in drivers/client.
package ward
