package expr

import "fmt"

// Condition compares one name with values as they were written. Only = and != take several.
type Condition struct {
	Name     string
	Relation string // =, !=, <, <=, > or >=
	Values   []string
}

// Conditions reads a conjunction such as "opt=sgd,adam and 2 <= layers <= 4".
func (e *Expr) Conditions() ([]Condition, error) { return conditions(e.root, true) }

func conditions(n *node, truth bool) (all []Condition, err error) {
	switch {
	case n.kind == negation:
		return conditions(n.operands[0], !truth)
	case n.kind == among:
		c, err := condition(n.operands[0], "=", n.operands[1:], truth)
		return []Condition{c}, err
	case n.kind == comparison && (truth || len(n.operators) == 1):
		for i, relation := range n.operators {
			left, right := n.operands[i], n.operands[i+1]
			if left.kind != word || i == 0 && len(n.operators) > 1 { // the middle of a chain is the name
				left, relation, right = right, mirrored[relation], left
			}
			c, err := condition(left, relation, split(right), truth)
			if err != nil {
				return nil, err
			}
			all = append(all, c)
		}
	case n.kind == both && truth || n.kind == either && !truth:
		for _, operand := range n.operands {
			more, err := conditions(operand, truth)
			if err != nil {
				return nil, err
			}
			all = append(all, more...)
		}
	default:
		return nil, fmt.Errorf("conditions must all hold, unlike %.40q; write x in (a, b) for several values", n.source)
	}
	return all, nil
}

func condition(name *node, relation string, values []*node, truth bool) (Condition, error) {
	if !truth {
		relation = opposites[relation]
	}
	c := Condition{Name: name.source, Relation: relation}
	switch {
	case name.kind != word:
		return c, fmt.Errorf("a condition compares one parameter with values, and %.40q is none", name.source)
	case len(values) > 1 && relation != "=" && relation != "!=":
		return c, fmt.Errorf("%s takes one value", relation)
	}
	for _, value := range values {
		c.Values = append(c.Values, value.source)
	}
	return c, nil
}
