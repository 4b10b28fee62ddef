// Package plot draws what a graph did to a recording, and how graphs score against each other, as
// PNG or SVG. A picture appears whole or not at all, and a recording of any length is drawn in
// bounded memory.
package plot
