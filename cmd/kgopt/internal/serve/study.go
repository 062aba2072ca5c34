package serve

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/definition"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
)

// server keeps the last study only to spare it a second fit. No answer depends on that.
type server struct{ last *study }

func (s *server) forget() {
	if s.last != nil {
		_ = s.last.library.Close() // Its answers are out, and a new study gets a new device.
	}
	s.last = nil
}

// study is a request's, with the texts that it was made from.
type study struct {
	*experiment.Experiment
	library     *kgopt.Study
	opts        kgopt.Options
	choseMethod bool

	stopped []stoppedTrial
	curves  []curve

	definition json.RawMessage
	request    experiment.Request
	told       []json.RawMessage
}

// study returns that of the request, with its trials and pending points.
func (s *server) study(r *request) (_ *study, err error) {
	same := func(a, b json.RawMessage) bool { return bytes.Equal(a, b) }
	if t := s.last; t == nil || !same(t.definition, r.Study) ||
		!slices.EqualFunc(t.told, r.Trials[:min(len(t.told), len(r.Trials))], same) || !t.hasContextsOf(r) {
		s.forget()
		if s.last, err = newStudy(r); err != nil {
			return nil, err
		}
	}
	t := s.last
	if err := checkCells(len(t.Candidates)+len(r.Trials)+len(r.Points), len(t.Params)+len(t.Outputs())); err != nil {
		return nil, err
	}
	for _, point := range t.library.Pending() {
		if err := t.library.Abandon(point); err != nil {
			return nil, err
		}
	}
	for i := len(t.told); i < len(r.Trials); i++ {
		if err := t.tell(r.Trials[i]); err != nil {
			return nil, fmt.Errorf("trial %d: %w", i, err)
		}
	}
	for i, point := range r.Pending {
		if err := t.library.AddPending(t.Modelled(withoutNulls(point))); err != nil {
			return nil, fmt.Errorf("pending point %d: %w", i, err)
		}
	}
	t.Pending = t.library.Pending()
	return t, nil
}

func definitionOf(text json.RawMessage) (d definition.Study, err error) {
	if text == nil {
		return d, errors.New(`the request has no "study"`)
	}
	if err := decode(text, &d); err != nil {
		return d, fmt.Errorf("the study: %w", err)
	}
	rows := len(d.Candidates)
	for _, c := range d.Earlier {
		rows += len(c.Trials)
	}
	return d, checkCells(rows, len(d.Params))
}

// contextPoints returns the points whose contexts the study's must cover.
func (r *request) contextPoints(of experiment.Request) []kgopt.Point {
	if len(of.Context) == 0 {
		return nil
	}
	points := slices.Clone(r.Pending)
	for _, text := range r.Trials {
		var told struct{ Params kgopt.Point }
		_ = json.Unmarshal(text, &told) // A fault is reported when the trial is told.
		points = append(points, told.Params)
	}
	return points
}

// hasContextsOf tells whether a new study would have the same ranges and choices for its contexts.
func (t *study) hasContextsOf(r *request) bool {
	if len(t.Context) == 0 {
		return true
	}
	e, err := experiment.New(t.request, r.contextPoints(t.request)...)
	return err == nil && reflect.DeepEqual(e.Contexts(), t.Contexts())
}

func newStudy(r *request) (*study, error) {
	d, err := definitionOf(r.Study)
	if err != nil {
		return nil, err
	}
	request, err := d.Request()
	if err != nil {
		return nil, err
	}
	t := &study{definition: r.Study, request: request, choseMethod: d.Method != ""}
	if t.opts, err = d.Options(); err != nil {
		return nil, err
	}
	if t.Experiment, err = experiment.New(request, r.contextPoints(request)...); err != nil {
		return nil, err
	}
	t.Candidates = slices.Clone(d.Candidates)
	for i, point := range d.Candidates {
		t.Candidates[i] = t.Modelled(withoutNulls(point))
	}
	if t.library, err = t.Study(t.opts, nil); err != nil {
		return nil, err
	}
	return t, nil
}

func withoutNulls(p kgopt.Point) kgopt.Point {
	maps.DeleteFunc(p, func(_ string, value any) bool { return value == nil })
	return p
}

// A toldTrial is an entry of a request's "trials".
type toldTrial struct {
	Params     kgopt.Point         `json:"params"`
	Values     map[string]*float64 `json:"values"`
	Unmeasured []string            `json:"unmeasured"` // objectives
	Reports    []progress          `json:"reports"`
	Stopped    bool                `json:"stopped"`
	Extras     map[string]any      `json:"extras"`
	Blocks     map[string]string   `json:"blocks"`
}

func (t *study) tell(text json.RawMessage) (err error) {
	var told toldTrial
	if err := decode(text, &told); err != nil {
		return err
	}
	told.Params = t.Modelled(withoutNulls(told.Params))
	maps.DeleteFunc(told.Blocks, func(_, block string) bool { return block == "" })
	for _, kind := range slices.Sorted(maps.Keys(told.Blocks)) {
		if !slices.Contains(t.Blocks, kind) {
			return fmt.Errorf(`it is in a block of the kind %q, and the study's "blocks" are %q`, kind, t.Blocks)
		}
	}
	slices.SortStableFunc(told.Reports, byStep)
	if len(told.Reports) > 0 && told.Reports[0].Step < 0 {
		return fmt.Errorf("a report has the step %v, which is negative", told.Reports[0].Step)
	}
	if told.Stopped {
		err = t.tellStopped(told)
	} else {
		err = t.tellFinished(told)
	}
	if err == nil {
		t.told = append(t.told, text)
	}
	return err
}

func (t *study) tellFinished(told toldTrial) error {
	result, err := t.result(told.Values, told.Unmeasured)
	if err != nil {
		return err
	}
	trial := t.Trial(told.Params, result)
	trial.Outcome.Blocks = told.Blocks
	if cost := told.Values[t.Cost]; cost != nil {
		trial.Outcome.Cost = *cost // a failure may have cost something
	}
	if err := t.library.TellOutcome(trial.Point, trial.Outcome); err != nil {
		return err
	}
	trial.Row, trial.Point = len(t.told)+1, t.Typed(trial.Point)
	t.Trials = append(t.Trials, trial)
	if len(told.Reports) > 0 && !trial.Failed() && !trial.Lacks(t.Goal.Column) {
		t.curves = append(t.curves, curve{told.Reports, trial.Outcome.Value})
	}
	return nil
}

// result orders a trial's values. No values at all, or a null objective that is not named as unmeasured, is a failure.
func (t *study) result(values map[string]*float64, unmeasured []string) (r experiment.Result, err error) {
	names := t.Outputs()
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if !slices.Contains(names, name) {
			return r, fmt.Errorf("there is a value for %q, and the study measures %q", name, names)
		}
	}
	for _, name := range unmeasured {
		if !slices.Contains(names[:len(t.Goals())], name) || values[name] != nil {
			return r, fmt.Errorf(`"unmeasured" names %q, which is no objective or has a value`, name)
		}
	}
	needed := map[string]bool{}
	for _, g := range t.Goals() {
		if slices.Contains(unmeasured, g.Column) {
			continue
		}
		if value, given := values[g.Column]; value == nil && (given || values == nil) {
			return experiment.Result{Failure: "failed"}, nil
		}
		needed[g.Column], needed[t.Cost] = true, true
		needed[g.NoiseColumn] = needed[g.NoiseColumn] || g.Noise == nil
	}
	for _, name := range names {
		switch value := values[name]; {
		case value == nil && needed[name]:
			return r, fmt.Errorf("there is no value for %q", name)
		case value == nil:
			r.Values = append(r.Values, math.NaN())
		case name == t.Cost && *value <= 0:
			return r, fmt.Errorf("the cost is %v, and must be positive", *value)
		default:
			r.Values = append(r.Values, *value)
		}
	}
	return r, nil
}
