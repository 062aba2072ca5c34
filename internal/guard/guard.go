// Package guard keeps bad numbers and users' panics from going further.
package guard

import (
	"fmt"
	"math"
)

// Finite tells whether v is neither NaN nor an infinity. It must not test v-v:
// inlined on arm64, that fuses with a product in v and leaves its rounding error.
func Finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// Points checks that each point has dim finite coordinates. The error starts with what.
func Points(what string, points [][]float64, dim int) error {
	for i, x := range points {
		if len(x) != dim {
			return fmt.Errorf("%s %d has %d coordinates, not %d", what, i, len(x), dim)
		}
		for _, v := range x {
			if !Finite(v) {
				return fmt.Errorf("%s %d has coordinate %v", what, i, v)
			}
		}
	}
	return nil
}

// Recover, if deferred, turns a panic into an error that starts with the prefix.
func Recover(prefix string, err *error) {
	if r := recover(); r != nil {
		*err = fmt.Errorf("%s: %v", prefix, r)
	}
}
