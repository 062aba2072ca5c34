package acquisitions_test

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"slices"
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

// With detail on a tenth of the length scale, a well-measured peak has KG's maximizer right beside it.
func TestTheSearchLooksBesideTheIncumbentOnTheScaleOfTheDetail(t *testing.T) {
	for seed := range uint64(6) {
		rng := rand.New(rand.NewPCG(seed, 3))
		near := func(x []float64, reach float64) []float64 {
			return []float64{x[0] + reach*(2*rng.Float64()-1), x[1] + reach*(2*rng.Float64()-1)}
		}
		var data gpmodel.Data
		for i := range 60 {
			x := near([]float64{0.5, 0.5}, []float64{0.5, 0.1, 0.02}[i%3])
			data.X, data.Y = append(data.X, x), append(data.Y, 3-2*math.Asinh(math.Pow(20*math.Hypot(x[0]-0.5, x[1]-0.5), 2)))
		}
		h := gpmodel.Hyperparameters{Lengthscales: []float64{0.4, 0.4}, SignalVariance: 1, NoiseVariance: 1e-3, Mean: -3}
		p := onUnitCube(must(gpmodel.New(ctx, gpmodel.TwoScales(0.15, 10), h, data)))
		points, top := [][]float64{must(Maximize(ctx, nil, p, 1, Options{Seed: seed}))[0].X}, must(Recommend(ctx, p, Options{}))
		for range 60 {
			points = append(points, near(top, 0.025))
		}
		if values := must(Values(ctx, nil, p, points, Options{})); values[0] < 0.95*slices.Max(values) {
			t.Errorf("seed %d: %.3f of the best KG beside the incumbent", seed, values[0]/slices.Max(values))
		}
	}
}

func TestALongTableIsSiftedForItsBestRow(t *testing.T) {
	for seed := range uint64(3) {
		p := onUnitCube(wavyModel(seed, 4, 30, 0.4, 0.01))
		p.Space.Table = randomRows(seed, 4, 6000)
		p.Avoid = p.Space.Table[:500]
		values := must(Values(ctx, nil, p, p.Space.Table[500:], Options{}))
		found := must(Maximize(ctx, nil, p, 1, Options{Seed: seed}))[0]
		if best := slices.Max(values); math.Abs(found.Value/best-1) > 0.01 {
			t.Errorf("seed %d: found a KG of %v, and the best row has %v", seed, found.Value, best)
		}
	}
}

func randomRows(seed uint64, dim, count int) (rows [][]float64) {
	rng := rand.New(rand.NewPCG(seed, 7))
	for range count {
		row := make([]float64, dim)
		for i := range row {
			row[i] = rng.Float64()
		}
		rows = append(rows, row)
	}
	return rows
}
