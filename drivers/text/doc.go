// Package text reads signals from CSV and other delimited text, as devices and spreadsheets save
// it, and writes signals as CSV and events as JSON Lines.
//
// [Open] works out the encoding, the separator, the decimal mark, the header and the rate from the
// file itself, and lists what it worked out in Info.Assumed. Where the file allows two readings it
// stops, and names the option that settles the matter. docs/text.md has the rules and the limits.
package text
