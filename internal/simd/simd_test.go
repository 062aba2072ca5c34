package simd

import (
	"math/bits"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
)

// A call runs one function on operands of the given lengths; the first is the one written.
type call struct {
	name    string
	lengths []int
	run     func(x [][]float64)
}

// calls has every function, on m points and n observations in d dimensions. With
// operands from call.operands, each may be repeated without its values drifting.
func calls(m, n, d int) []call {
	a, l, b := covariance(n, 0.1), make([]float64, n*n), uniform(rand.New(rand.NewPCG(4, 4)), m*n)
	copy(l, a)
	Cholesky(l, n, nil)
	binary := func(name string, f func(dst, x, y []float64)) call {
		return call{name, []int{m * n, m * n, m * n}, func(x [][]float64) { f(x[0][:m*n], x[1], x[2]) }}
	}
	unary := func(name string, f func(dst, x []float64)) call {
		return call{name, []int{m * n, m * n}, func(x [][]float64) { f(x[0][:m*n], x[1]) }}
	}
	distances := func(name string, f func(dst, a, bT []float64, m, n, d int)) call {
		return call{name, []int{m * n, m * d, d * n}, func(x [][]float64) { f(x[0], x[1], x[2], m, n, d) }}
	}
	adjoint := func(name string, size int, f func(dst, w, a, bT []float64, m, n, d int)) call {
		return call{name, []int{size, m * n, m * d, d * n}, func(x [][]float64) { f(x[0], x[1], x[2], x[3], m, n, d) }}
	}
	matMul := func(name string, m, k, n int, transA, transB bool) call {
		return call{name, []int{m * n, m * k, k * n}, func(x [][]float64) { MatMul(x[0], x[1], x[2], m, k, n, transA, transB) }}
	}
	solve := func(name string, rows int, f func(b, l []float64, rows, n int)) call {
		return call{name, []int{rows * n}, func(x [][]float64) { copy(x[0], b); f(x[0], l, rows, n) }}
	}
	return []call{
		binary("Add", Add), binary("Sub", Sub), binary("Mul", Mul), binary("Div", Div), binary("RBFChain", RBFChain),
		unary("Exp", Exp),
		unary("Affine", func(dst, x []float64) { Affine(dst, x, 2, 1) }),
		unary("Axpy", func(dst, x []float64) { Axpy(dst, 2, x) }),
		{"Dot", []int{1, n}, func(x [][]float64) { x[0][0] = Dot(b[:n], x[1]) }},
		{"Sum", []int{1}, func(x [][]float64) { x[0][0] = Sum(b[:n]) }},
		{"MatVec", []int{m, m * n, n}, func(x [][]float64) { MatVec(x[0], x[1], x[2], m, n) }},
		{"VecMat", []int{n, m, m * n}, func(x [][]float64) { VecMat(x[0], x[1], x[2], m, n) }},
		{"Outer", []int{m * n}, func(x [][]float64) { Outer(x[0], b[:m], b[:n]) }},
		{"Transpose", []int{m * n, m * n}, func(x [][]float64) { Transpose(x[0], x[1], m, n) }},
		matMul("MatMul", m, n, n, false, false), matMul("MatMulTransA", n, m, n, true, false),
		matMul("MatMulTransB", m, n, n, false, true), matMul("MatMulShortTransB", m, d, n, false, true),
		distances("SquaredDistances", SquaredDistances), distances("RBF", RBF), distances("Matern52", Matern52),
		{"Matern52Chain", []int{m * n, m * n, m * n, m * d, d * n}, func(x [][]float64) {
			Matern52Chain(x[0], x[1], x[2], x[3], x[4], m, n, d)
		}},
		adjoint("DistancesAdjointA", m*d, DistancesAdjointA), adjoint("DistancesAdjointBT", d*n, DistancesAdjointBT),
		solve("SolveLowerOne", 1, SolveLower), solve("SolveLowerTOne", 1, SolveLowerT),
		solve("SolveLower", m, SolveLower), solve("SolveLowerT", m, SolveLowerT),
		{"Cholesky", []int{n * n}, func(x [][]float64) { copy(x[0], a); Cholesky(x[0], n, nil) }},
		{"CholeskyInverse", []int{n * n, n * n}, func(x [][]float64) { copy(x[0], l); CholeskyInverse(x[0], n, x[1], nil) }},
	}
}

// operands returns the same values whatever their offset from an allocation's start.
func (c call) operands(offset int) (x [][]float64) {
	random := rand.New(rand.NewPCG(5, 5))
	for _, n := range c.lengths {
		x = append(x, slices.Concat(make([]float64, offset), uniform(random, n))[offset:])
	}
	return x
}

func TestNothingAllocates(t *testing.T) {
	all := slices.Concat(calls(12, 50, 6), calls(40, 200, 6))
	onEveryPath(t, func(r *rig) {
		for _, c := range all {
			x := c.operands(0)
			if count := testing.AllocsPerRun(2, func() { c.run(x) }); count != 0 {
				r.Errorf("%s allocates %v times", c.name, count)
			}
		}
	})
}

func TestResultsDoNotDependOnAlignment(t *testing.T) {
	all := calls(13, 53, 5)
	onEveryPath(t, func(r *rig) {
		for _, c := range all {
			want := c.operands(0)
			c.run(want)
			for offset := 1; offset < line; offset++ {
				got := c.operands(offset)
				c.run(got)
				r.equal(c.name, got[0], want[0])
			}
		}
	})
}

func panics(f func()) (did bool) {
	defer func() { did = recover() != nil }()
	f()
	return false
}

func TestShortSlicesAreRefused(t *testing.T) {
	all := calls(3, 5, 2)
	onEveryPath(t, func(r *rig) {
		for _, c := range all {
			for i, n := range c.lengths {
				x := c.operands(0)
				x[i] = x[i][: n-1 : n-1]
				if !panics(func() { c.run(x) }) {
					r.Errorf("%s accepted a short operand %d", c.name, i)
				}
			}
		}
		x := make([]float64, 8)
		for name, f := range map[string]func(){
			"a short factor":        func() { SolveLower(x, x, 1, 3) },
			"a short factor for Lᵀ": func() { SolveLowerT(x, x, 1, 3) },
			"negative sizes":        func() { Transpose(x, x, -2, -2) },
			"an overflowing size":   func() { Cholesky(x, 1<<(bits.UintSize/2), nil) },
			"two transposes":        func() { MatMul(x, x, x, 2, 2, 2, true, true) },
		} {
			if !panics(f) {
				r.Errorf("accepted %s", name)
			}
		}
	})
}

func TestUse(t *testing.T) {
	paths := Paths()
	t.Log("paths:", paths)
	for _, name := range paths {
		restore := Use(name)
		during := pathNames[active]
		restore()
		if after := pathNames[active]; during != name || after != paths[0] {
			t.Errorf("Use(%q) chose %q and restored %q", name, during, after)
		}
	}
	for _, name := range append([]string{"unknown"}, pathNames...) {
		if !slices.Contains(paths, name) && !panics(func() { Use(name) }) {
			t.Errorf("Use accepted %q, which this machine lacks", name)
		}
	}
	if (paths[0] == "neon") != (runtime.GOARCH == "arm64") {
		t.Errorf("the best path on %s is %s", runtime.GOARCH, paths[0])
	}
}
