package experiment

import (
	"slices"
	"testing"
)

// Rounding leaves -0.3 + 3·0.1 beside zero, and with fused multiply-add -0.5 + 5·0.1 too.
func TestLevelsThatCrossZeroIncludeIt(t *testing.T) {
	for _, want := range [][]any{{-0.3, -0.2, -0.1, 0.0, 0.1}, {-0.5, -0.4, -0.3, -0.2, -0.1, 0.0, 0.1}} {
		p := Param{Kind: Stepped, Lower: want[0].(float64), Upper: 0.1, Step: 0.1}
		if got := p.Levels(10); !slices.Equal(got, want) {
			t.Errorf("levels %v, want %v", got, want)
		}
	}
}
