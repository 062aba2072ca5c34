package graph

import (
	"fmt"
	"io"
	"strings"
)

// WriteDOT writes the graph in Graphviz's DOT language, with an arrow from
// each operand to its use. After Compile it includes the gradient's nodes.
func (g *Graph) WriteDOT(w io.Writer) error {
	g.enterNodes()
	var text strings.Builder
	text.WriteString("digraph {\n\tnode [shape=box, fontname=Helvetica];\n")
	for _, n := range g.expr.AllNodes() {
		f, label, style := g.known(n), n.Name(), "filled"
		if len(f.operands) > 0 {
			label, style = n.Op().String(), "rounded"
		}
		fmt.Fprintf(&text, "\tn%d [label=%q, style=%s];\n", n.ID(), fmt.Sprint(label, " ", f.shape), style)
		for _, operand := range f.operands {
			fmt.Fprintf(&text, "\tn%d -> n%d;\n", operand.ID(), n.ID())
		}
	}
	if g.err != nil {
		return g.err
	}
	_, err := io.WriteString(w, text.String()+"}\n")
	return err
}
