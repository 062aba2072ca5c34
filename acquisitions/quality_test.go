package acquisitions_test

import (
	"encoding/json"
	"os"
	"testing"

	. "github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/gpmodel"
)

// Late in a run KG is narrow spikes on a low plateau, and only the proposals find them.
func TestTheSearchFindsTheMaximizerLateInSixDimensions(t *testing.T) {
	var cases []struct {
		Name  string
		X     [][]float64
		Y     []float64
		Best  float64 `json:"best_known_kg"`
		Model struct {
			Lengthscales []float64
			Signal       float64 `json:"signal_variance"`
			Noise        float64 `json:"noise_variance"`
		}
	}
	must(0, json.Unmarshal(must(os.ReadFile("../bench/cases.json")), &cases))
	var total, count float64
	for _, c := range cases {
		if len(c.X[0]) != 6 || len(c.X) < 30 {
			continue
		}
		h := gpmodel.Hyperparameters{Lengthscales: c.Model.Lengthscales, SignalVariance: c.Model.Signal, NoiseVariance: c.Model.Noise}
		p := onUnitCube(must(gpmodel.New(ctx, gpmodel.RBF{}, h, gpmodel.Data{X: c.X, Y: c.Y})))
		for seed := range uint64(3) {
			x := must(Maximize(ctx, nil, p, 1, Options{Seed: seed}))[0].X
			score := valueAt(OneShotHybridKG{Size: 32}, p, x, Options{}) / c.Best
			if total, count = total+score, count+1; score < 0.8 {
				t.Errorf("%s, seed %d: %.3f of the best known KG", c.Name, seed, score)
			}
		}
	}
	if !(total/count >= 0.98) {
		t.Errorf("on average %.3f of the best known KG, in %v searches", total/count, count)
	}
}
