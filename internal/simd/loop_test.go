package simd

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestALoopsOrderDoesNotChangeAFactorOrItsInverse(t *testing.T) {
	backwards := func(count int, body func(i int)) {
		for i := count - 1; i >= 0; i-- {
			body(i)
		}
	}
	rng := rand.New(rand.NewPCG(1, 1))
	for _, n := range []int{7, 129, 193, 290} {
		points := make([]float64, n)
		for i := range points {
			points[i] = 30 * rng.Float64()
		}
		a, scratch := make([]float64, n*n), make([]float64, n*n)
		Matern52(a, points, points, n, n, 1)
		for i := range n {
			a[i*n+i] += 0.1
		}
		b := slices.Clone(a)
		if !Cholesky(a, n, nil) || !CholeskyOn(backwards, b, n, nil) || !slices.Equal(a, b) {
			t.Errorf("the factors of size %d differ", n)
		}
		CholeskyInverse(a, n, scratch, nil)
		CholeskyInverseOn(backwards, b, n, scratch)
		if !slices.Equal(a, b) {
			t.Errorf("the inverses of size %d differ", n)
		}
	}
}
