// Package metrics scores a processed signal against a reference.
//
// The reference should be the clean truth. A score against the noisy input rewards removing
// nothing, so the node reports that under names of its own.
package metrics
