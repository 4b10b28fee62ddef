// Package bp estimates blood pressure from the shape of a pulse wave. It is no clinical measurement.
//
// The arteries are taken for a two-element [Windkessel], whose resistance and compliance are
// regressed on pulse shape, as in Zhao, Deng and Jia, "PPG Signal-Based Blood Pressure Estimation
// Using Modified Hilbert-Huang Transform". Shape says little about who has a high pressure, and
// a little more about how one person's pressure changes. So a [Model] has two regressions: one across
// a population, and one for the change since a cuff reading. Much of what [Fit] learns of that change
// holds only in its own data set, so the built-in one comes from [FitAcross].
package bp
