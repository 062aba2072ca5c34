package surrogate

import (
	"slices"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/tunable"
)

// parametric returns the user's kernel, if it has parameters to fit.
func (o Options) parametric() (k gpmodel.Parametric, ok bool) {
	if pointer, ok := o.Kernel.(*gpmodel.Parametric); ok && pointer != nil {
		k = *pointer
	} else {
		k, _ = o.Kernel.(gpmodel.Parametric)
	}
	return k, len(k.Parameters) > 0 && k.Formula != nil
}

// parametricCorrelations adds the kernel's parameters to the variables.
func (d *density) parametricCorrelations(k gpmodel.Parametric, scaled, lengthscales *graph.Node) *graph.Node {
	var priors []prior
	for _, p := range k.Parameters {
		own := tunable.Parameter(p)
		if err := own.Check(); err != nil {
			return d.Failf("%w", err)
		}
		center, sd, lower, upper := own.Prior()
		d.ownParameters, priors = append(d.ownParameters, own), append(priors, prior{center, sd, lower, upper})
	}
	coordinates, values := d.variable(&d.own, "parameters of the kernel", priors...), make([]*graph.Node, len(priors))
	for i, p := range d.ownParameters {
		values[i] = p.Node(d.Graph, d.Rows(coordinates, i, i+1))
	}
	return k.Formula(d.Graph, scaled, scaled, lengthscales, values)
}

// fitted returns the kernel with the values that theta gives its parameters.
func (d *density) fitted(k gpmodel.Parametric, theta []float64) gpmodel.Parametric {
	k.Parameters = slices.Clone(k.Parameters)
	for i, p := range d.ownParameters {
		k.Parameters[i].Value = p.ValueAt(theta[d.own+i])
	}
	return k
}
