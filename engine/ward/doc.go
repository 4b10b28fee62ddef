// Package ward runs one graph for many beds, so that no sample is lost or repeated through a crash.
//
// Everything is kept in a [Log], under subjects that are relative to the ward:
//
//	in.BED.INPUT          frames from sensors
//	in.BED.control.KIND   changes of graph or settings, and the marks of silence
//	out.BED.OUTPUT        frames from the graph
//	state.bed.BED         the bed's owner and checkpoint
//	state.worker.NAME     a worker's heartbeat
//	graph.current         which deployment the ward should run
//	graph.id.ID           a deployment
//
// A bed's outputs follow from its in subjects alone, so any worker can make them again from a
// checkpoint. Each output frame names the entry that caused it, and is appended only if its subject
// still ends where the worker believes. A replay, or a worker that wakes after losing its beds,
// therefore adds nothing twice and nothing out of order.
package ward
