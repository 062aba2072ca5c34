package serve

import (
	"cmp"
	"errors"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/definition"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
)

// readStudyFile gives the conditions in their plain form, so that a client need not know every relation.
func readStudyFile(r *request) (any, error) {
	if r.File == nil {
		return nil, errors.New(`the request has no "file"`)
	}
	d, _, err := definition.Parse(cmp.Or(r.File.Name, "the study file"), r.File.Content)
	if err != nil {
		return nil, err
	}
	if len(d.Params) > 0 {
		request, err := d.Study.Request()
		if err != nil {
			return nil, err
		}
		request.Rules, request.Forbidden, request.Same = nil, nil, nil // They have no bearing on the conditions.
		if e, err := experiment.New(request); err == nil {
			d.Params = plainParams(e)
		} else if !d.NeedsData() {
			return nil, err
		}
	}
	return object{"study": d.Study, "file": d.File, "run": d.Run}, nil
}

func plainParams(e *experiment.Experiment) (params []definition.Param) {
	for _, p := range e.Declared() {
		described := definition.ParamOf(p)
		described.Descriptors = definition.DescriptionsOf(p)
		for i, c := range p.PlainConditions() {
			described.When[i] = definition.ConditionOf(c)
		}
		params = append(params, described)
	}
	return params
}

func writeStudyFile(r *request) (any, error) {
	study, err := definitionOf(r.Study)
	if err != nil {
		return nil, err
	}
	content, err := definition.Document{Study: study}.Format("")
	return object{"toml": string(content)}, err
}
