package outcome

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// table is a column's data. Its sign is 1 if higher is better.
type table struct {
	X    [][]float64
	Y    []float64
	Sign float64
}

func (d table) believe(t *testing.T, level *float64) (*Belief, error) {
	var opts Options
	opts.Widths = []float64{1, 2}
	cells := make([]Cell, len(d.Y))
	for i, v := range d.Y {
		cells[i].Value = v
	}
	return Believe(t.Context(), Column{Want: Want{Sign: d.Sign, Level: level}}, d.X, cells, opts)
}

// sampleData has a replicate, and values that shape turns from smooth ones.
func sampleData(seed uint64, count int, shape func(float64) float64) table {
	rng, data := rand.New(rand.NewPCG(seed, 1)), table{Sign: 1 - 2*float64(seed%2)}
	for i := range count {
		x := []float64{rng.Float64(), 2 * rng.Float64()}
		if i == 5 {
			x = data.X[0]
		}
		data.X, data.Y = append(data.X, x), append(data.Y, shape(math.Sin(4*x[0])+x[1]+0.1*rng.NormFloat64()))
	}
	return data
}

var shapes = []func(float64) float64{
	func(v float64) float64 { return v },
	func(v float64) float64 { return math.Exp(6 * v) },
	func(v float64) float64 { return 1e300 * math.Pow(v, 3) },
	func(v float64) float64 { return 1e-300 * math.Round(v) },
	func(v float64) float64 { return math.Tan(v) },
}

func TestTheModelsValuesConvertBackToTheUsers(t *testing.T) {
	for seed := range uint64(30) {
		data := sampleData(seed, 4+int(seed), shapes[seed%5])
		m, err := data.believe(t, nil)
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		for _, v := range data.Y {
			modelled := m.Scale.FromUser(v)
			if got := m.Scale.ToUser(modelled); m.Kind == "real" && math.Abs(got-v) > 1e-9*(m.Scale.UnitOver(modelled, modelled)+math.Abs(got)) {
				t.Errorf("seed %d: %v comes back as %v", seed, v, got)
			}
		}
		for v := -6.0; v < 6; v += 0.25 {
			if rise := data.Sign * (m.Scale.ToUser(v+0.25) - m.Scale.ToUser(v)); !(rise > 0) && (m.Kind == "real" || rise < -1e-9*math.Abs(data.Y[0])-1e-310) {
				t.Errorf("seed %d: from %v on, the warp rises by %v", seed, v, rise)
			}
		}
	}
}

func TestAConstraintsModelKeepsEachRowOnItsSideOfTheLimit(t *testing.T) {
	for seed := range uint64(30) {
		data := sampleData(seed, 6+int(seed), shapes[seed%5])
		data.X[5] = []float64{0.5, 0.5}
		limit := []float64{data.Y[1]/2 + data.Y[2]/2, 2 * slices.Max(data.Y), -2 * slices.Max(data.Y)}[seed%3]
		m, err := data.believe(t, &limit)
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		for site, x := range m.GP.Data().X {
			v := data.Y[slices.IndexFunc(data.X, func(at []float64) bool { return slices.Equal(at, x) })]
			if broken := data.Sign*v < data.Sign*limit; broken != (m.GP.Data().Y[site] > 0) {
				t.Errorf("seed %d: %v, with limit %v, is %v to the model", seed, v, limit, m.GP.Data().Y[site])
			}
		}
	}
}

func TestSentinelsAreKnownByTheirDigitsAndDistance(t *testing.T) {
	marks := func(values ...float64) []bool {
		return sentinels([][]float64{{0}, {1}, {2}, {3}, {1.4}}, values, []float64{3})
	}
	for value, want := range map[float64]bool{
		-999: true, -9999: true, -999.9: true, -1e30: true, -math.MaxFloat64: true, 9999: true,
		-1000: false, -1234: false, -99: false, 0: false,
	} {
		if got := marks(12, 40, 33, 71, value); !slices.Equal(got, []bool{false, false, false, false, want}) {
			t.Errorf("%v: %v", value, got)
		}
	}
	if got := marks(870, 930, 999, 960, 820); slices.Contains(got, true) {
		t.Errorf("999 is an ordinary value here, but got %v", got)
	}
}

func TestOnlyRoundingIsDust(t *testing.T) {
	for _, c := range [][2][]float64{
		{{6e-17, -7e-17, 0.2, 1.1}, {0, 0, 0.2, 1.1}},
		{{6e-12, 7e-12, 2e4, 1e5}, {0, 0, 2e4, 1e5}},
		{{0.3, 0.30000000000000004, 0.5}, {0.3, 0.3, 0.5}},
		{{6e-17, 7e-17, 9e-16}, nil},
		{{1e-17, 1e-13, 1e-9, 1e-5, 0.1}, nil},
		{{1, 2, 3, 1e30}, nil},
		{{1e15, 1e15 + 1, 1e15 + 2}, nil},
	} {
		values, want := c[0], c[1]
		if want == nil {
			want = values
		}
		if got := withoutDust(values); !slices.Equal(got, want) {
			t.Errorf("%v became %v", values, got)
		}
	}
}
