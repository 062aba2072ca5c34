package kgopt

import (
	"errors"
	"fmt"

	"github.com/kgopt/kgopt/internal/space"
)

// pool is a finite list of candidates.
type pool struct {
	table [][]float64
	byKey map[string]location
}

func (e *encoding) newPool(candidates []Point) (*pool, error) {
	if len(candidates) == 0 {
		return nil, errors.New("kgopt: Candidates is empty")
	}
	p := &pool{byKey: make(map[string]location, len(candidates))}
	for i, candidate := range candidates {
		l, err := e.encode(candidate)
		if err != nil {
			return nil, fmt.Errorf("%w, in candidate %d", err, i)
		}
		for _, param := range e.params {
			if v := l.point.Float(param.name); v < param.lower || v > param.upper {
				return nil, param.errorf("is %v in candidate %d, outside its bounds %v and %v", v, i, param.lower, param.upper)
			}
		}
		if at := e.geometry().OffLevel(l.x); at >= 0 {
			param := e.params[e.owners[at]]
			return nil, param.errorf("is %v in candidate %d, which is not one of its values", l.point[param.name], i)
		}
		if _, seen := p.byKey[space.Key(l.x)]; !seen && e.geometry().MeetsRules(l.x) {
			p.table, p.byKey[space.Key(l.x)] = append(p.table, l.x), l
		}
	}
	if len(p.table) == 0 {
		return nil, errors.New("kgopt: no candidate meets the rules")
	}
	return p, nil
}
