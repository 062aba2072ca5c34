package graph

// Add returns a + b, element by element. As in NumPy, an axis of size one is
// repeated to match the other operand, and a vector counts as one row.
func (g *Graph) Add(a, b *Node) *Node {
	return g.arithmetic("add", addition, a, b, func(_ int, _, upstream *Node) *Node { return upstream })
}

// Sub returns a - b, repeating axes as Add does.
func (g *Graph) Sub(a, b *Node) *Node {
	return g.arithmetic("sub", subtraction, a, b, func(i int, _, upstream *Node) *Node {
		if i == 0 {
			return upstream
		}
		return g.Affine(upstream, -1, 0)
	})
}

// Mul returns a·b element by element, repeating axes as Add does.
func (g *Graph) Mul(a, b *Node) *Node {
	return g.arithmetic("mul", multiplication, a, b, func(i int, _, upstream *Node) *Node {
		if i == 0 {
			return g.Mul(upstream, b)
		}
		return g.Mul(upstream, a)
	})
}

// Div returns a/b element by element, repeating axes as Add does.
func (g *Graph) Div(a, b *Node) *Node {
	var scaled *Node // serves both adjoints
	return g.arithmetic("div", division, a, b, func(i int, quotient, upstream *Node) *Node {
		if scaled == nil {
			scaled = g.Div(upstream, b)
		}
		if i == 0 {
			return scaled
		}
		return g.Affine(g.Mul(scaled, quotient), -1, 0)
	})
}

// arithmetic adds an op whose sizes are the rows and columns of the result,
// of a and of b. adjoint need not undo the repetition of axes.
func (g *Graph) arithmetic(name string, how *operator, a, b *Node, adjoint func(i int, output, upstream *Node) *Node) *Node {
	operands := [2]*facts{g.known(a), g.known(b)}
	ar, ac := asMatrix(operands[0].shape)
	br, bc := asMatrix(operands[1].shape)
	rows, columns := max(ar, br), max(ac, bc)
	if ar != br && min(ar, br) != 1 || ac != bc && min(ac, bc) != 1 {
		return g.Failf("%s: shapes %v and %v do not match", name, operands[0].shape, operands[1].shape)
	}
	sizes := []int{rows, columns, ar, ac, br, bc}
	o := &op{
		name:  name,
		shape: sizes[2-max(len(operands[0].shape), len(operands[1].shape)) : 2 : 2],
		sizes: sizes,
		adjoint: func(i int, output, upstream *Node) *Node {
			return g.sumTo(adjoint(i, output, upstream), operands[i].shape)
		},
	}
	how.setKernel(o, operands[0], operands[1])
	o.spreadElements()
	o.facts.symmetric = operands[0].symmetric && br*bc == 1 || operands[1].symmetric && ar*ac == 1
	return g.apply(o, a, b)
}
