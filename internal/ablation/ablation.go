// Package ablation switches off one mechanism of the default model or search,
// so that the arena in bench/ can measure what it is worth.
package ablation

import "context"

// Mechanism is a part that the plain Gaussian process and pure KG lack.
type Mechanism string

// The mechanisms. docs/model.md explains each.
const (
	Warp         Mechanism = "warp"         // with the screening of far-off values
	HeavyTails   Mechanism = "heavy-tails"  // Student's t for the noise
	FineScale    Mechanism = "fine-scale"   // the kernel's second length scale
	Roughness    Mechanism = "roughness"    // variance that replicates share
	Centre       Mechanism = "centre"       // the first trial
	Confirmation Mechanism = "confirmation" // measuring the recommendation
	Plateau      Mechanism = "plateau"      // leaving one
)

// All lists the mechanisms.
var All = []Mechanism{Warp, HeavyTails, FineScale, Roughness, Centre, Confirmation, Plateau}

type key struct{}

// Without returns a context under which a study does without the mechanism.
func Without(ctx context.Context, m Mechanism) context.Context {
	return context.WithValue(ctx, key{}, m)
}

// On tells whether the mechanism is in use.
func (m Mechanism) On(ctx context.Context) bool { return ctx.Value(key{}) != m }
