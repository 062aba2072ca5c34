package graph

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gorgonia.org/gorgonia"

	"github.com/kgopt/kgopt/internal/reference"
)

// Each wiring is met at several sizes, so most templates are bound to other shapes than they were made for.
func TestTemplatesGiveEveryOpTheGradientOfTheTapeMachine(t *testing.T) {
	for seed, s := range caseSizes {
		for _, c := range append(opCases(s[0], s[1], s[2]), densityCase(s[1], s[2])) {
			g, output, inputs := c.instanceIn(NewLazy(), uint64(seed))
			value, gradient := evaluate(t, CPU(), g, output, inputs)
			if entered := len(g.expr.AllNodes()) > 0; entered != g.foreign {
				t.Errorf("%s: entered in gorgonia's graph: %v", c.name, entered)
			}
			g, output, _ = c.instanceIn(NewLazy(), uint64(seed))
			wantValue, wantGradient := evaluate(t, TapeMachine(), g, output, inputs)
			reference.Near(t, fmt.Sprint(c.name, c.shapes), slices.Concat(value, gradient), slices.Concat(wantValue, wantGradient), 1e-13)
		}
	}
}

// tangle wires some ops at random, using values many times or not at all.
func tangle(g *Graph, seed uint64, width int) (output *Node, inputs []float64) {
	rng := rand.New(rand.NewPCG(seed, 7))
	nodes := []*Node{g.Variable("a", width), g.Variable("b"), g.Input("c", width)}
	for range 2 + rng.IntN(6) {
		a, b := nodes[rng.IntN(len(nodes))], nodes[rng.IntN(len(nodes))]
		nodes = append(nodes, []func(a, b *Node) *Node{g.Add, g.Sub, g.Mul}[rng.IntN(3)](a, g.Sin(b)))
	}
	return nodes[len(nodes)-1], nearOne(rng, 2*width+1)
}

func TestNoGraphGetsTheTemplateOfAnotherWiring(t *testing.T) {
	for seed := range uint64(3 * mostTemplates) {
		lazy, eager := NewLazy(), New()
		output, inputs := tangle(lazy, seed, 3)
		_, gradient := evaluate(t, CPU(), lazy, output, inputs)
		output, _ = tangle(eager, seed, 3)
		_, want := evaluate(t, CPU(), eager, output, inputs)
		reference.Near(t, fmt.Sprint("seed ", seed), gradient, want, 1e-13)
	}
	if count := len(templates.byWiring); count > mostTemplates {
		t.Errorf("%d templates are kept", count)
	}
}

func TestATemplateIsMadeOnceAndChangesNoBit(t *testing.T) {
	clear(templates.byWiring)
	var gradients [][]float64
	for _, width := range []int{4, 9, 4} {
		g := NewLazy()
		output, inputs := tangle(g, 1, width)
		_, gradient := evaluate(t, CPU(), g, output, inputs)
		gradients = append(gradients, gradient)
	}
	if len(templates.byWiring) != 1 || !slices.Equal(gradients[0], gradients[2]) {
		t.Errorf("%d templates, and gradients %v", len(templates.byWiring), gradients)
	}
}

func TestALazyGraphTakesStockOpsWithOrWithoutStock(t *testing.T) {
	for name, tanhOf := range map[string]func(g *Graph, x *Node) *Node{
		"with": func(g *Graph, x *Node) *Node {
			return g.Stock(func() (*Node, error) { return gorgonia.Tanh(x) })
		},
		"without": func(_ *Graph, x *Node) *Node { return gorgonia.Must(gorgonia.Tanh(x)) },
	} {
		g := NewLazy()
		x, y := g.Variable("x", 2), g.Variable("x", 2)
		output := g.Mul(tanhOf(g, g.Mul(g.Sin(x), y)), x)
		if err := g.CheckGradient(output, []float64{0.3, 0.7, 1.1, 0.2}, 1e-6); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestALazyGraphIsDrawnWithItsGradient(t *testing.T) {
	g := NewLazy()
	if _, err := g.Compile(CPU(), g.Sin(g.Variable("x", 2))); err != nil {
		t.Fatal(err)
	}
	var text strings.Builder
	if err := g.WriteDOT(&text); err != nil || !strings.Contains(text.String(), "cos [2]") {
		t.Errorf("error %v, drawing %s", err, &text)
	}
}
