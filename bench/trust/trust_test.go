package main

import (
	"math/rand/v2"
	"testing"

	"github.com/kgopt/kgopt"
)

// Every ninth run takes each goal through several shapes and mishaps.
func TestAPartOfTheCount(t *testing.T) {
	for i, r := range runs("bowls", 0, 1) {
		r.seed = uint64(i / 9)
		if i%9 != 0 {
			continue
		}
		if v, err := r.judge(t.Context()); err != nil || v != (verdict{}) {
			t.Errorf("%v: %+v, with error %v", r, v, err)
		}
	}
}

// The slipped value is not the best of its column, but it would join the front.
func TestASlipOnAFrontIsFoundOut(t *testing.T) {
	for _, r := range []run{{"ridges", "front", "slip", shapes[3], 0}, {"ridges", "front", "slip", shapes[3], 2}} {
		if v, err := r.judge(t.Context()); err != nil || v.misled {
			t.Errorf("%v: %+v, with error %v", r, v, err)
		}
	}
}

func TestAWrongAnswerIsCounted(t *testing.T) {
	for _, goal := range goals {
		truth := newTruth(run{"bowls", goal, "none", shapes[0], 0}, rand.New(rand.NewPCG(1, 1)))
		corner := kgopt.Prediction{Point: kgopt.Point{"x": 1.0, "y": 1.0, "z": 1.0}, Low: 3, High: 3.1, Feasibility: 1}
		if v := truth.verdictOn([]kgopt.Prediction{corner}); !v.misled || !v.poor {
			t.Errorf("%s: the worst corner, claimed to be the best, is %+v", goal, v)
		}
	}
}
