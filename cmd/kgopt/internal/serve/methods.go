package serve

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/report"
)

type object = map[string]any

var methods = map[string]func(*study, context.Context, *request) (any, error){
	"ask": (*study).ask, "recommend": (*study).recommend, "front": (*study).front, "predict": (*study).predict,
	"leave_one_out": (*study).leaveOneOut, "knowledge_gradient": (*study).knowledgeGradient, "nearest": (*study).nearest,
	"model": (*study).model, "status": (*study).status, "report": (*study).report, "csv": (*study).csv,
	"importance": (*study).importance, "worthwhile": (*study).worthwhile,
}

// fileMethods need no study with trials.
var fileMethods = map[string]func(*request) (any, error){
	"read": read, "read_study_file": readStudyFile, "write_study_file": writeStudyFile,
}

// methodNames leaves out hello.
func methodNames() []string {
	names := slices.AppendSeq(slices.Collect(maps.Keys(methods)), maps.Keys(fileMethods))
	slices.Sort(names)
	return names
}

func (s *server) call(ctx context.Context, r *request) (any, error) {
	method := methods[r.Method]
	switch {
	case r.Method == "hello":
		return object{"methods": methodNames(), "acquisitions": kgopt.Methods()}, nil
	case fileMethods[r.Method] != nil:
		return fileMethods[r.Method](r)
	case method == nil:
		return nil, fmt.Errorf("unknown method %q: choose hello, %s", r.Method, strings.Join(methodNames(), ", "))
	}
	t, err := s.study(r)
	if err != nil {
		return nil, err
	}
	for i, point := range r.Points {
		r.Points[i] = t.Modelled(withoutNulls(point))
	}
	return method(t, ctx, r)
}

func (r *request) countOr(otherwise int) int {
	if r.Count == nil {
		return otherwise
	}
	return *r.Count
}

// number is null in place of what JSON cannot hold.
func number(x float64) any {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return x
}

func (t *study) describe(p kgopt.Prediction) object {
	objectives := object{}
	for _, g := range t.Goals() {
		own := g.Of(p)
		objectives[g.Column] = object{"mean": number(own.Mean), "sd": number(own.SD), "low": number(own.Low), "high": number(own.High), "noise_sd": number(own.NoiseSD)}
	}
	return object{"params": t.Settings(p.Point), "objectives": objectives, "feasibility": number(p.Feasibility)}
}

func (t *study) describeAll(predictions []kgopt.Prediction, err error) (any, error) {
	described := []object{}
	for _, p := range predictions {
		described = append(described, t.describe(p))
	}
	return described, err
}

func (t *study) ask(ctx context.Context, r *request) (any, error) {
	suggestions, err := guided(t, func(s *kgopt.Study) ([]kgopt.Suggestion, error) {
		suggestions, err := s.AskBatch(ctx, r.countOr(1))
		if err != nil || !t.learnsFromReports() {
			return suggestions, err
		}
		return suggestions, t.replaceRepeats(ctx, s, suggestions)
	})
	if errors.Is(err, kgopt.ErrExhausted) && len(suggestions) > 0 {
		err = nil
	}
	var described []object
	for i, s := range suggestions {
		described = append(described, t.describe(s.Prediction))
		described[i]["reason"], described[i]["gain"] = experiment.Reasons[s.Reason], number(s.Value)
	}
	return described, err
}

// believed returns predictions that allow for the reports of stopped trials.
func (t *study) believed(ctx context.Context, question func(*kgopt.Study) ([]kgopt.Prediction, error)) ([]kgopt.Prediction, error) {
	predictions, err := guided(t, question)
	if err != nil {
		return nil, err
	}
	return predictions, t.widen(ctx, predictions)
}

func (t *study) recommend(ctx context.Context, _ *request) (any, error) {
	best, err := t.believed(ctx, func(s *kgopt.Study) ([]kgopt.Prediction, error) {
		best, err := s.Recommend(ctx)
		return []kgopt.Prediction{best}, err
	})
	if err != nil {
		return nil, err
	}
	described, err := t.describeAnswer(ctx, best)
	if err != nil {
		return nil, err
	}
	return described[0], nil
}

func (t *study) front(ctx context.Context, r *request) (any, error) {
	front, err := t.believed(ctx, func(s *kgopt.Study) ([]kgopt.Prediction, error) {
		return s.Front(ctx, r.countOr(max(t.FrontSize, 1)))
	})
	if err != nil {
		return nil, err
	}
	return t.describeAnswer(ctx, front)
}

// describeAnswer adds what each recommended point rests on. The warnings are those of the whole answer.
func (t *study) describeAnswer(ctx context.Context, answer []kgopt.Prediction) (described []object, err error) {
	warnings := append([]string{}, t.CaveatNotes(answer)...)
	if !t.learnsFromReports() { // that answer comes from another model
		model, err := t.library.Model(ctx)
		if err != nil {
			return nil, err
		}
		warnings = append(warnings, t.ModelWarnings(model)...)
	}
	for _, p := range answer {
		own := t.describe(p)
		own["measured"], own["warnings"] = p.Trials, warnings
		own["caveats"] = append([]string{}, experiment.CaveatNames(p)...)
		described = append(described, own)
	}
	return described, nil
}

func (t *study) predict(ctx context.Context, r *request) (any, error) {
	points := r.Points
	if t.learnsFromReports() {
		points = atTheEnd(points)
	}
	return t.describeAll(t.believed(ctx, func(s *kgopt.Study) ([]kgopt.Prediction, error) {
		return s.Predict(ctx, points...)
	}))
}

func (t *study) leaveOneOut(ctx context.Context, _ *request) (any, error) {
	return t.describeAll(t.library.LeaveOneOut(ctx))
}

func (t *study) knowledgeGradient(ctx context.Context, r *request) (any, error) {
	gains := []any{}
	for _, point := range r.Points {
		gain, err := t.library.KnowledgeGradient(ctx, point)
		if err != nil {
			return nil, err
		}
		gains = append(gains, number(gain))
	}
	return gains, nil
}

func (t *study) nearest(_ context.Context, r *request) (any, error) {
	points := []kgopt.Point{}
	for _, point := range r.Points {
		nearest, err := t.library.Nearest(point, r.Keep...)
		if err != nil {
			return nil, err
		}
		points = append(points, t.Settings(nearest))
	}
	return points, nil
}

func (t *study) model(ctx context.Context, _ *request) (any, error) {
	m, err := t.library.Model(ctx)
	if err != nil {
		return nil, err
	}
	lengthscales := object{}
	for i, p := range t.Params {
		lengthscales[p.Name] = number(m.Lengthscales[i])
	}
	return object{
		"lengthscales": lengthscales, "signal_variance": number(m.SignalVariance), "mean": number(m.Mean), "noise_variance": number(m.NoiseVariance),
		"scale": m.Scale.String(), "informative": m.Informative,
		"discounted": trialsOf(m.Discounted), "lost": trialsOf(m.Lost), "doubted": append([]int{}, m.Doubted...),
		"trust": orEmpty(m.Trust), "shifts": orEmpty(m.Shifts), "shift_sds": orEmpty(m.ShiftSDs),
		"confounded": orEmpty(m.Confounded), "likelihoods": t.Likelihoods(m),
	}, nil
}

func orEmpty[V any](m map[string]V) map[string]V {
	if m == nil {
		return map[string]V{}
	}
	return m
}

func trialsOf(cells []kgopt.Discount) []int {
	trials := []int{}
	for _, d := range cells {
		trials = append(trials, d.Trial)
	}
	return slices.Compact(trials)
}

// status needs no model, and so serves to check a study and its trials.
func (t *study) status(context.Context, *request) (any, error) {
	spent, pending := t.library.Spent()
	status := object{"spent": number(spent), "pending_cost": number(pending), "best_observed": nil, "measures": t.Outputs()}
	status["filling_left"] = t.library.FillingLeft()
	if best, found := t.library.BestObserved(); found { // which knows the lost trials without a fit
		isBest := func(trial kgopt.Trial) bool { return reflect.DeepEqual(trial, best) }
		status["best_observed"] = slices.IndexFunc(t.library.Trials(), isBest)
	}
	return status, nil
}

func (t *study) report(ctx context.Context, _ *request) (any, error) {
	page, err := report.Build(ctx, t.Experiment, t.library, t.opts)
	return object{"html": string(page)}, err
}
