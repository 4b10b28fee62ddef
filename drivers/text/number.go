package text

import (
	"math"
	"math/bits"
	"strconv"
)

// maxNumber is the longest cell that can be a number, in bytes. It admits any float64 in %f.
const maxNumber = 400

// Every power of ten that a float64 holds exactly, and every power of five that a uint64 holds.
var (
	powersOfTen = [...]float64{
		1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
		1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
	}
	powersOfFive = func() (p [28]uint64) {
		p[0] = 1
		for i := 1; i < len(p); i++ {
			p[i] = 5 * p[i-1]
		}
		return p
	}()
)

func isDigit(c byte) bool { return c-'0' < 10 }

// parseNumber returns the float64 nearest to a finite decimal number with the given decimal mark.
func parseNumber(s []byte, mark byte) (float64, bool) {
	if len(s) == 0 || len(s) > maxNumber {
		return 0, false
	}
	i := 0
	if s[0] == '-' || s[0] == '+' {
		i++
	}
	var m uint64
	first := i
	for ; i < len(s) && isDigit(s[i]); i++ {
		m = 10*m + uint64(s[i]-'0')
	}
	digits, exponent, zeros := i-first, 0, 0
	if i < len(s) && s[i] == mark {
		i++
		first = i
		if m == 0 && digits == 1 {
			for i < len(s) && s[i] == '0' {
				i++
			}
			zeros = 1 + i - first
		}
		for ; i < len(s) && isDigit(s[i]); i++ {
			m = 10*m + uint64(s[i]-'0')
		}
		if i == first && mark == ',' {
			return 0, false // "12," is a number and a separator
		}
		digits, exponent = digits+i-first, first-i
	}
	if digits == 0 {
		return 0, false
	}
	if i < len(s) {
		e, ok := parseExponent(s[i:])
		if !ok {
			return 0, false
		}
		exponent += e
	}

	var v float64
	switch {
	case digits-zeros > 19 || exponent <= -len(powersOfFive) || exponent >= len(powersOfTen):
		return parseLong(s, mark)
	case m == 0:
	case m < 1<<53 && exponent >= 0: // both operands are exact, so there is one rounding (Clinger)
		v = float64(int64(m)) * powersOfTen[exponent]
	case m < 1<<53 && -exponent < len(powersOfTen):
		v = float64(int64(m)) / powersOfTen[-exponent]
	case exponent <= 0:
		v = quotient(m, -exponent)
	default:
		return parseLong(s, mark)
	}
	if s[0] == '-' {
		v = -v
	}
	return v, true
}

func parseExponent(s []byte) (int, bool) {
	if len(s) < 2 || s[0]|0x20 != 'e' {
		return 0, false
	}
	digits := s[1:]
	if s[1] == '-' || s[1] == '+' {
		digits = s[2:]
	}
	e, rest := leadingInteger(digits)
	if s[1] == '-' {
		e = -e
	}
	return e, len(digits) > 0 && len(rest) == 0
}

// leadingInteger reads up to nine digits.
func leadingInteger(s []byte) (n int, rest []byte) {
	i := 0
	for ; i < min(len(s), 9) && isDigit(s[i]); i++ {
		n = 10*n + int(s[i]-'0')
	}
	return n, s[i:]
}

// quotient returns m/10^k, rounded once. It divides by 5^k to 62 bits or more, and a remainder sets
// the lowest of them, so that the conversion cannot mistake a near tie for a tie.
func quotient(m uint64, k int) float64 {
	d := powersOfFive[k]
	a, b := bits.LeadingZeros64(m), bits.LeadingZeros64(d)
	m <<= a
	q, remainder := bits.Div64(m>>2, m<<62, d<<b)
	if remainder != 0 {
		q |= 1
	}
	return float64(int64(q)) * math.Float64frombits(uint64(1023+b-a-62-k)<<52)
}

// parseLong takes the well-formed numbers that have too many digits or too large an exponent.
func parseLong(s []byte, mark byte) (float64, bool) {
	plain := append(make([]byte, 0, 32), s...)
	for i, c := range plain {
		if c == mark {
			plain[i] = '.'
		}
	}
	v, err := strconv.ParseFloat(string(plain), 64)
	return v, err == nil
}

// appendNumber appends the shortest text that reads back as v, with an exponent only at extremes.
func appendNumber(dst []byte, v float64) []byte {
	if size := math.Abs(v); size != 0 && (size < 1e-6 || size >= 1e15) {
		return strconv.AppendFloat(dst, v, 'e', -1, 64)
	}
	return strconv.AppendFloat(dst, v, 'f', -1, 64)
}
