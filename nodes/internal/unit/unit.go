// Package unit spells the unit of a result. An empty unit is unknown, and so is all that is made of it.
package unit

import (
	"fmt"
	"strings"
)

// Product returns the unit of a·b.
func Product(a, b string) string {
	switch {
	case a == "" || b == "":
		return ""
	case a == b:
		return Power(a, 2)
	}
	return a + "*" + grouped(b)
}

// Quotient returns the unit of a/b. A pure ratio has none.
func Quotient(a, b string) string {
	if a == "" || b == "" || a == b {
		return ""
	}
	return a + "/" + grouped(b)
}

// Power returns the unit of a raised to an exponent. The root of a square gives its unit back.
func Power(a string, exponent float64) string {
	root, isSquare := strings.CutSuffix(a, "^2")
	switch {
	case a == "" || exponent == 0:
		return ""
	case exponent == 1:
		return a
	case exponent == -1:
		return Quotient("1", a)
	case exponent == 0.5 && isSquare && root == grouped(root):
		return root
	}
	return fmt.Sprintf("%s^%g", grouped(a), exponent)
}

// PerSecond returns the unit of a's derivative of some order, which may be 0.
func PerSecond(a string, order int) string {
	if a == "" || order == 0 {
		return a
	}
	return a + "/" + Power("s", float64(order))
}

// grouped puts a compound unit in brackets.
func grouped(a string) string {
	if strings.ContainsAny(a, "*/^ ") {
		return "(" + a + ")"
	}
	return a
}

// Millivolt returns the size of a millivolt in a unit, or 0 if that is no voltage.
func Millivolt(a string) float64 {
	switch strings.ToLower(a) {
	case "v":
		return 1e-3
	case "mv":
		return 1
	case "uv", "µv", "μv":
		return 1e3
	}
	return 0
}
