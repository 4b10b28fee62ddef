package bp

import "math"

// Pressure is a blood pressure in mmHg.
type Pressure struct{ Systolic, Diastolic float64 }

// Plausible reports whether p could be a living person's: from 20 to 300 mmHg, and with the
// systolic pressure at least 5 mmHg above the diastolic.
func (p Pressure) Plausible() bool {
	return p.Diastolic >= 20 && p.Systolic >= p.Diastolic+5 && p.Systolic <= 300
}

// RestingOutput is a resting adult's cardiac output, in mL/min. A model takes it for everyone's.
// Any other value would scale the resistance and the compliance, and leave the pressure as it is.
const RestingOutput = 5000

// Cycle is a heartbeat that ejects blood as half a sine wave.
type Cycle struct {
	Rise, Fall float64 // seconds of ejection, and of rest
	Output     float64 // mL/min
}

// Windkessel is the arteries as a resistance beside a compliance.
type Windkessel struct {
	Resistance float64 // mmHg·s/mL
	Compliance float64 // mL/mmHg
}

// Pressure returns the pressure at which w settles when c repeats.
func (w Windkessel) Pressure(c Cycle) Pressure {
	tau := w.Resistance * w.Compliance
	peakFlow := math.Pi * c.Output * (c.Rise + c.Fall) / (120 * c.Rise)
	a, b := math.Exp(-c.Rise/tau), math.Exp(-c.Fall/tau)
	gain := peakFlow * c.Rise * math.Pi * tau * w.Resistance * (1 + a) / (c.Rise*c.Rise + math.Pi*math.Pi*tau*tau)
	systolic := gain / (1 - a*b)
	return Pressure{systolic, b * systolic}
}

// Invert returns the Windkessel that settles at p when c repeats. The systolic pressure must be
// above the diastolic.
func Invert(p Pressure, c Cycle) Windkessel {
	// The fall gives the time constant RC, and at a given RC the pressure is proportional to R.
	tau := c.Fall / math.Log(p.Systolic/p.Diastolic)
	r := p.Systolic / Windkessel{1, tau}.Pressure(c).Systolic
	return Windkessel{r, tau / r}
}
