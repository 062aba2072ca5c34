package main

import "testing"

func TestSuggestionsHaveNearlyTheBestKG(t *testing.T) {
	for i, c := range smalls {
		if share := c.quality(uint64(i), c.grid(25)); share < 0.95 {
			t.Errorf("%s: the suggestion has %.3f of the grid's best KG", c.name, share)
		}
	}
}

func TestSharedBatchesHaveNearlyTheBestJointKG(t *testing.T) {
	for i, c := range shareds {
		if share := c.quality(uint64(i)); share < 0.95 {
			t.Errorf("%s: the batch has %.3f of the best joint KG", c.name, share)
		}
	}
}

func TestThePressureVesselWastesNothing(t *testing.T) {
	vessel := engineering[0]
	if regret, _, wasted := vessel.run(1, true); wasted > 0 || regret > 0.1*vessel.best {
		t.Errorf("the regret is %v, and %d evaluations broke a limit", regret, wasted)
	}
}
