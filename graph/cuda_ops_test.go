package graph

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/cpu"

	"github.com/kgopt/kgopt/internal/cuda/cudatest"
	"github.com/kgopt/kgopt/internal/reference"
	"github.com/kgopt/kgopt/internal/simd"
)

// cudaSizes cross the thresholds of the device code: a panel of the triangular
// solves, the lanes of a reduction, the envelope's filter, and a whole block.
var cudaSizes = [][3]int{{5, 19, 3}, {2, 2, 2}, {3, 16, 17}, {2, 300, 7}, {70, 49, 2}, {300, 3, 2}, {3, 33, 130}}

func agreeOnEveryOp(t *testing.T, device Device, sizes [][3]int) {
	for _, s := range sizes {
		t.Run(fmt.Sprint(s), func(t *testing.T) {
			b := newBundle(opCases(s[0], s[1], s[2]))
			b.agree(t, device, b.draw(2))
		})
	}
}

func TestCUDAOpsAgreeWithTheCPU(t *testing.T) {
	cudatest.Use(t)
	agreeOnEveryOp(t, cudatest.Open(t, Open), slices.Concat(caseSizes, cudaSizes))
}

func TestCUDAOpsAgreeOnHardValues(t *testing.T) {
	cudatest.Use(t)
	// The vector paths turn some infinite sums into NaN, in their spare lanes.
	defer simd.Use("portable")()
	device, rng := cudatest.Open(t, Open), rand.New(rand.NewPCG(5, 6))
	for _, n := range []int{19, 60} {
		b := newBundle(opCases(5, n, 3))
		// Ties between maxima, lines and points, and elements at AtLeast's floor.
		ties := b.draw(4)
		for i := range ties {
			ties[i] = []float64{0.5, 0.75, 0.8, 1, 1.25}[rng.IntN(5)]
		}
		b.agree(t, device, ties)
		for _, special := range []float64{math.NaN(), math.Inf(1), math.Inf(-1), 0, -1, 40} {
			inputs := b.draw(1)
			for i := range b.cases {
				inputs[b.variables[i]+rng.IntN(b.variables[i+1]-b.variables[i])] = special
			}
			t.Run(fmt.Sprint(n, " with ", special), func(t *testing.T) { b.agree(t, device, inputs) })
		}
	}
}

func TestCUDANormalTailsAgreeElementByElement(t *testing.T) {
	cudatest.Use(t)
	device := cudatest.Open(t, Open)
	inputs := []float64{-1e150, -1e8, -1e3, 1e3, 1e150}
	for z := -40.0; z < 37; z += 1.0 / 16 {
		inputs = append(inputs, z, math.Nextafter(z, z/2))
	}
	n := len(inputs)
	g := New()
	output := g.Concat(g.LogNormalCDF(g.Variable("z", n)), g.LogNormalExcess(g.Variable("z", n)))
	inputs = slices.Repeat(inputs, 2)
	value, gradient := evaluate(t, device, g, output, inputs)
	wantValue, wantGradient := evaluate(t, CPU(), g, output, inputs)
	for i, z := range inputs {
		cudatest.Agree(t, fmt.Sprint("value at ", z), value[i:i+1], wantValue[i:i+1], 1e-12)
		cudatest.Agree(t, fmt.Sprint("slope at ", z), gradient[i:i+1], wantGradient[i:i+1], 1e-12)
	}
}

func TestCUDAEnvelopeMatchesTheReference(t *testing.T) {
	cudatest.Use(t)
	device := cudatest.Open(t, Open)
	for _, c := range reference.Envelopes(t) {
		g := New()
		output := g.LogEnvelope(g.Variable("mean", len(c.Mean)), g.Variable("slope", len(c.Mean)))
		value, gradient := evaluate(t, device, g, output, slices.Concat(c.Mean, c.Slope))
		wantLog, wantGradient := math.Inf(-1), make([]float64, len(gradient))
		if c.LogKG != nil {
			wantLog, wantGradient = *c.LogKG, slices.Concat(c.GradMean, c.GradSlope)
		}
		reference.Near(t, c.Name, value, []float64{wantLog}, reference.ValueTolerance)
		reference.Near(t, c.Name, []float64{math.Exp(value[0])}, []float64{c.KG}, reference.ValueTolerance)
		if len(wantGradient) > 0 {
			reference.Near(t, c.Name+": gradient", gradient, wantGradient, reference.GradientTolerance)
		}
	}
}

// NVRTC fuses by default, so the stand-in must too, or it would round as no GPU does.
func TestCUDAFusesMultiplyAndAdd(t *testing.T) {
	cudatest.Use(t)
	if runtime.GOARCH == "amd64" && !cpu.X86.HasFMA && !cudatest.OnGPU() {
		t.Skip("this processor has no fused multiply-add")
	}
	g := New()
	output := g.Map(Function{
		Name:       "x²−1",
		Value:      func(x float64) float64 { return math.FMA(x, x, -1) },
		Derivative: func(g *Graph, x, _ *Node) *Node { return g.Affine(x, 2, 0) },
		CUDA:       "x * x - 1",
	}, g.Variable("x"))
	// Rounding the square would lose the last term.
	const x, want = 1 + 0x1p-30, 0x1p-29 + 0x1p-60
	if got, _ := evaluate(t, cudatest.Open(t, Open), g, output, []float64{x}); got[0] != want {
		t.Errorf("x²−1 = %x, want %x", got[0], want)
	}
}

// The stand-in usually runs a few threads to a block. This shows that it then
// does the arithmetic of a GPU's 256.
func TestCUDAResultsDoNotDependOnTheThreadCount(t *testing.T) {
	standIn, b := cudatest.Start(t), newBundle(opCases(3, 130, 17))
	var first []float64
	for _, limit := range []int{1, 7, 1024} {
		standIn.Set("threads", limit)
		values, gradients := b.agree(t, cudatest.Open(t, Open), b.draw(1))
		if first == nil {
			first = slices.Concat(values, gradients)
		} else if !slices.Equal(first, slices.Concat(values, gradients)) {
			t.Errorf("a limit of %d threads changes the results", limit)
		}
	}
	if got, want := standIn.Events("launch"), []string{"1 1", "1 7", "1 256"}; !slices.Equal(got, want) {
		t.Errorf("launched blocks and threads %q, want %q", got, want)
	}
}

func TestCUDAAgreesAtTheLargestSizes(t *testing.T) {
	cudatest.Slow(t)
	cudatest.Use(t)
	const observations, lines, dimensions = 5000, 1000, 100
	rng := rand.New(rand.NewPCG(7, 8))
	factor := nearOne(rng, observations*observations)
	for i := range observations {
		row := factor[i*observations:][:observations]
		for j := range i {
			row[j] = (row[j] - 1) / 100
		}
		clear(row[i+1:])
	}
	b := newBundle([]opCase{{"a posterior", [][]int{{1, dimensions}, {lines}}, func(g *Graph, v []*Node) *Node {
		points := g.Constant(nearOne(rng, observations*dimensions), observations, dimensions)
		whitened := g.SolveLower(g.Constant(factor, observations, observations), g.Matern52(v[0], points))
		return g.LogEnvelope(v[1], g.MatMulT(whitened, g.Affine(g.Constant(nearOne(rng, lines*observations), lines, observations), 1e3, -1e3)))
	}}})
	b.agree(t, cudatest.Open(t, Open), b.draw(2))
}

func TestCUDAOpsCompileWithNVRTC(t *testing.T) {
	cudatest.Slow(t)
	standIn := cudatest.Start(t)
	agreeOnEveryOp(t, cudatest.Open(t, Open), cudaSizes[:1])
	cudatest.CompileForGPUs(t, standIn.Sources()...)
}

func TestCUDAOpsPassTheSanitizers(t *testing.T) {
	cudatest.Slow(t)
	for _, sanitizer := range []string{cudatest.AddressSanitizer, cudatest.ThreadSanitizer} {
		t.Run(sanitizer, func(t *testing.T) {
			standIn := cudatest.Start(t)
			standIn.Sanitize(sanitizer)
			standIn.Set("threads", 5)
			agreeOnEveryOp(t, cudatest.Open(t, Open), slices.Concat(caseSizes[:1], cudaSizes))
			standIn.Set("threads", 256)
			// No barrier separates these two, which use the same shared memory.
			twins := newBundle(slices.Repeat([]opCase{{"LogMeanExp", [][]int{{3}}, func(g *Graph, v []*Node) *Node { return g.LogMeanExp(v[0]) }}}, 2))
			twins.agree(t, cudatest.Open(t, Open), twins.draw(1))
			agreeOnEveryOp(t, cudatest.Open(t, Open), cudaSizes[:1])
		})
	}
}

func TestCUDAStandInCatchesPlantedBugs(t *testing.T) {
	cudatest.Slow(t)
	b := newBundle([]opCase{{"a short chain", [][]int{{3, 40}}, func(g *Graph, v []*Node) *Node {
		return g.RowSums(g.Transpose(g.Exp(g.Transpose(v[0]))))
	}}})
	for name, c := range map[string]struct{ sanitizer, old, replacement, want string }{
		"an index one too high":           {cudatest.AddressSanitizer, "x[i % rows * columns + i / rows]", "x[i % rows * columns + i / rows + 1]", "heap-buffer-overflow"},
		"blocks that share memory":        {cudatest.AddressSanitizer, "work + blockIdx.x * work_size", "work", "two blocks share"},
		"no barrier between two ops":      {cudatest.ThreadSanitizer, "  __syncthreads();\n  op_transpose", "  op_transpose", "data race"},
		"no barrier in a reduction":       {cudatest.ThreadSanitizer, "return;\n    __syncthreads();", "return;", "data race"},
		"a barrier that one thread skips": {"", "  __syncthreads();\n  op_exp", "  if (threadIdx.x != 1) __syncthreads();\n  op_exp", "different barriers"},
		"a block beyond the allocation":   {"", "work + blockIdx.x * work_size", "work + 9 * work_size", "outside every allocation"},
	} {
		t.Run(name, func(t *testing.T) {
			standIn := cudatest.Start(t)
			standIn.Sanitize(c.sanitizer)
			standIn.Plant(c.old, c.replacement)
			device, err := Open("cuda")
			if err != nil {
				t.Fatal(err)
			}
			_, _, err = b.run(device, b.draw(2), true)
			device.Close()
			if complaints := standIn.Complaints(); err == nil || !strings.Contains(err.Error(), "kernel crashed") || !strings.Contains(complaints, c.want) {
				t.Errorf("got error %v, and no %q in:\n%s", err, c.want, complaints)
			}
		})
	}
}
