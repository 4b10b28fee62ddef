package threshold

import (
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

// Specs returns the nodes and methods of this package.
func Specs() []*engine.Spec {
	return slices.Concat([]*engine.Spec{nodeSpec(), cmseSpec()}, ruleSpecs(), shrinkSpecs())
}

// fixed returns the constructor of a shrink function that has no parameters.
func fixed(f func(dst, src []float64, t float64)) func(engine.Args) engine.Shrink {
	return func(engine.Args) engine.Shrink {
		return func(dst, src []float64, t float64) error {
			f(dst, src, t)
			return nil
		}
	}
}

func shrinkSpecs() []*engine.Spec {
	return []*engine.Spec{{
		Name:   "hard",
		Help:   "Keeps a coefficient that reaches the threshold as it is. Peaks keep their height, and some noise gets through as spikes.",
		Shrink: fixed(Hard),
	}, {
		Name:   "soft",
		Help:   "Moves every coefficient toward zero by the threshold. The result is smooth, and peaks lose height.",
		Shrink: fixed(Soft),
	}, {
		Name:   "garrote",
		Help:   "The non-negative garrote, c − T²/c: like soft near the threshold and like hard far above it.",
		Shrink: fixed(Garrote),
	}, {
		Name:   "hyperbolic",
		Help:   "Shrinks to sign(c)·√(c² − T²), between garrote and hard.",
		Shrink: fixed(Hyperbolic),
	}, {
		Name: "firm",
		Help: "Rises in a straight line from 0 at the threshold to the whole coefficient at a second threshold.",
		Params: []engine.Param{{
			Name: "ratio", Type: engine.ParamNumber, Default: 2, Min: 1, Max: 1000,
			Help: "the second threshold over the first; 1 is the same as hard",
		}},
		Shrink: func(a engine.Args) engine.Shrink {
			ratio := a.Float("ratio")
			return func(dst, src []float64, t float64) error {
				Firm(dst, src, t, ratio*t)
				return nil
			}
		},
	}, {
		Name: "exponential",
		Help: "Blends from a root of the excess over the threshold to the whole coefficient (Zhang, Chen, Sun and Zhang). " +
			"It gives u·c + (1−u)·sign(c)·(|c| − T)^(1/a) with u = 1 − exp(−m·(|c| − T)²), measuring c in multiples of T.",
		Params: []engine.Param{
			{Name: "m", Type: engine.ParamNumber, Default: 0.8, Min: 0, Max: 1e6, Help: "how soon the whole coefficient is kept"},
			{Name: "a", Type: engine.ParamNumber, Default: 2, Min: 1, Max: 100, Help: "the root; 1 with m = 0 is the same as soft"},
			{Name: "printed", Type: engine.ParamFlag, Default: false, Help: "measure c in the signal's unit as the paper does, so that the result depends on it"},
		},
		Shrink: func(args engine.Args) engine.Shrink {
			m, a, printed := args.Float("m"), args.Float("a"), args.Flag("printed")
			return func(dst, src []float64, t float64) error {
				unit := t
				if printed {
					unit = 1
				}
				Exponential(dst, src, t, m, a, unit)
				return nil
			}
		},
	}}
}
