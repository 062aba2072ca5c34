package graph

import (
	"go/ast"
	"go/parser"
	"go/token"
	gotypes "go/types"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/kgopt/kgopt/internal/cuda"
	"github.com/kgopt/kgopt/internal/plan"
)

// The list of ops is read from this package's source, so that a new op fails
// here until it has both device code and a case in opCases. It needs no CUDA.
func TestEveryOpHasCUDACodeAndACase(t *testing.T) {
	b := newBundle(opCases(5, 19, 3))
	evaluate(t, CPU(), b.graph, b.output, b.draw(1))
	p, err := b.graph.lower([]*Node{b.output}, b.graph.gradients)
	if err != nil {
		t.Fatal(err)
	}
	steps, names := slices.Concat(p.Forward, p.Backward), opNames(t)
	for _, name := range names {
		switch name {
		case "gaussian_log_density": // fitting stays on the CPU
		case "squared_distances_chain": // radial skips the chain rule for r² itself
		default:
			if !cuda.Lowerable(name) {
				t.Errorf("op %q has no device code in internal/cuda/kernels", name)
			}
			if !slices.ContainsFunc(steps, func(s plan.Step) bool { return spells(name, s.Op) }) {
				t.Errorf("no case in opCases runs op %q", name)
			}
		}
	}
	for _, s := range steps {
		if !slices.ContainsFunc(names, func(name string) bool { return spells(name, s.Op) }) {
			t.Errorf("op %q was not found in the source, so others may be missed too", s.Op)
		}
	}
}

func spells(name, op string) bool {
	match, _ := filepath.Match(name, op)
	return match
}

// opNames returns every string that the source can give to an op as its name,
// with * for any part that is only known at run time.
func opNames(t *testing.T) (names []string) {
	files, _ := filepath.Glob("*.go")
	var source functions
	// The ops of a template's skeleton never run.
	for _, name := range slices.DeleteFunc(files, func(name string) bool { return strings.HasSuffix(name, "_test.go") || name == "template.go" }) {
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, 0)
		if err != nil {
			t.Fatal(err)
		}
		for _, declaration := range file.Decls {
			if f, ok := declaration.(*ast.FuncDecl); ok {
				source = append(source, f)
			}
		}
	}
	for _, f := range source {
		for literal := range nodesOf[*ast.CompositeLit](f) {
			if literal.Type == nil || gotypes.ExprString(literal.Type) != "op" {
				continue
			}
			for _, element := range literal.Elts {
				if field := element.(*ast.KeyValueExpr); gotypes.ExprString(field.Key) == "name" {
					names = append(names, source.strings(f, field.Value)...)
				}
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

type functions []*ast.FuncDecl

// strings follows an expression in f through sums, assignments and parameters.
func (source functions) strings(f *ast.FuncDecl, expression ast.Expr) (values []string) {
	switch e := expression.(type) {
	case *ast.BasicLit:
		value, _ := strconv.Unquote(e.Value)
		values = []string{value}
	case *ast.BinaryExpr:
		for _, left := range source.strings(f, e.X) {
			for _, right := range source.strings(f, e.Y) {
				values = append(values, left+right)
			}
		}
	case *ast.Ident:
		for assignment := range nodesOf[*ast.AssignStmt](f) {
			if i := slices.IndexFunc(assignment.Lhs, func(x ast.Expr) bool { return gotypes.ExprString(x) == e.Name }); i >= 0 && i < len(assignment.Rhs) {
				values = append(values, source.strings(f, assignment.Rhs[i])...)
			}
		}
		values = append(values, source.arguments(f, e.Name)...)
	}
	if len(values) == 0 {
		return []string{"*"}
	}
	return values
}

// arguments returns the strings that f's callers pass for a parameter.
func (source functions) arguments(f *ast.FuncDecl, parameter string) (values []string) {
	var parameters []string
	for _, field := range f.Type.Params.List {
		for _, name := range field.Names {
			parameters = append(parameters, name.Name)
		}
	}
	i := slices.Index(parameters, parameter)
	for _, caller := range source {
		for call := range nodesOf[*ast.CallExpr](caller) {
			if i >= 0 && strings.TrimPrefix(gotypes.ExprString(call.Fun), "g.") == f.Name.Name {
				values = append(values, source.strings(caller, call.Args[i])...)
			}
		}
	}
	return values
}

func nodesOf[T ast.Node](root ast.Node) func(yield func(T) bool) {
	return func(yield func(T) bool) {
		for node := range ast.Preorder(root) {
			if n, ok := node.(T); ok && !yield(n) {
				return
			}
		}
	}
}
