// Package kgopt optimizes expensive, noisy functions with the Knowledge
// Gradient: it evaluates next wherever that is expected to improve the final
// choice the most.
//
// [Maximize] and [Minimize] take a Go function. A [Study] serves evaluations
// that happen elsewhere: ask it for points, and tell it the results.
//
// Three things are easily confused. [Study.Ask] gives the point to evaluate
// next, which need not be good. [Study.Recommend] gives the point believed
// best. [Study.BestObserved] gives the best measurement, which under noise is
// mostly the luckiest.
//
// Beyond a box of numbers, a space can have choices, steps and conditions
// ([Param.When]). [Options] add linear rules between parameters, constraints on
// other outcomes, a list of candidates, a target value, several objectives, and
// cheap approximations with their costs.
//
// All values here are in the user's units and sign.
package kgopt

// Limits on a study, which refuses with an error to go beyond them.
const (
	MaxTrials = 100_000 // at distinct points: replicates do not count
	MaxParams = 100
	// MaxObservations is the most points that can be pending, and the most that a model holds
	// one by one. Of more, it keeps those that matter most and summarizes the rest.
	MaxObservations = 5000
)
