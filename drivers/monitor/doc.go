// Package monitor serves the page that shows a ward's beds in a browser.
//
// A [Monitor] knows the ward only through its log, so it runs beside a worker or on any other
// machine. It reads a bed once for all the browsers that watch it, and reads nothing while none
// does. The page judges the age of what it shows by the log's clock, which it learns from the
// workers' heartbeats, so no sensor's or browser's clock can make old data look live.
//
// A Monitor admits whoever reaches it. Put it behind [Access.Guard].
package monitor
