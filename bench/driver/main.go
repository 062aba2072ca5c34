// Driver runs kgopt for the arena. It answers one JSON request a line.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"strconv"
	"strings"

	"github.com/kgopt/kgopt"
)

type param struct {
	Name, Kind   string
	Low, High    float64
	Choices      []string
	Step         float64
	Parent, When string
	Descriptors  map[string][]float64
}

// A request holds the whole run so far, which is to minimize.
type request struct {
	Params []param
	Points []kgopt.Point
	Values []float64
	Seed   uint64
	Method string
	Plain  bool
	Total  *float64 // of a mixture
	Target *float64
	// A fidelity runs from 0 to 1, and its cost from FixedCost to 1.
	Fidelity  string
	FixedCost float64
	// With several objectives, Outcomes take the place of Values.
	Thresholds []float64
	Outcomes   [][]float64
	FrontSize  int
	// Each trial has an excess over each of so many constraints.
	Constraints int
	Excesses    [][]float64
	Without     string
	Earlier     []kgopt.Campaign
	// Blocks has that of each trial, if there are any.
	Blocks []string
	Batch  int
	// Worth, if positive, asks whether one more evaluation is worth that.
	Worth        float64
	Recommend    bool
	KeepOutliers bool
}

func (p param) build() kgopt.Param {
	switch p.Kind {
	case "log":
		return kgopt.LogReal(p.Name, p.Low, p.High)
	case "int":
		return kgopt.Integer(p.Name, int(p.Low), int(p.High))
	case "choice":
		if p.Descriptors != nil {
			return kgopt.Categorical(p.Name, p.Choices...).Described(p.Descriptors)
		}
		return kgopt.Categorical(p.Name, p.Choices...)
	}
	if p.Step > 0 {
		return kgopt.Stepped(p.Name, p.Low, p.High, p.Step)
	}
	return kgopt.Real(p.Name, p.Low, p.High)
}

func (r request) study() (_ *kgopt.Study, err error) {
	var space kgopt.Space
	var names []string
	for _, p := range r.Params {
		built := p.build()
		if p.Parent != "" {
			built = built.When(p.Parent, p.When)
		}
		space, names = append(space, built), append(names, p.Name)
	}
	opts := kgopt.Options{Minimize: r.Target == nil && r.Thresholds == nil, Target: r.Target, Seed: r.Seed, Plain: r.Plain, Threads: 1, Worth: r.Worth}
	opts.Earlier, opts.KeepOutliers = r.Earlier, r.KeepOutliers
	if r.Total != nil {
		opts.Rules = []string{fmt.Sprint(strings.Join(names, " + "), " = ", *r.Total)}
	}
	if opts.Fidelity = r.Fidelity; r.Fidelity != "" {
		opts.Cost = func(p kgopt.Point) float64 { return r.FixedCost + (1-r.FixedCost)*p.Float(r.Fidelity) }
	}
	for i := range r.Constraints {
		opts.Constraints = append(opts.Constraints, kgopt.AtMost(strconv.Itoa(i), 0))
	}
	for i, threshold := range r.Thresholds {
		opts.Objectives = append(opts.Objectives, kgopt.Lower(strconv.Itoa(i)).Threshold(threshold))
	}
	if r.Method != "" {
		if opts.Acquisition, err = kgopt.Method(r.Method, 0); err != nil {
			return nil, err
		}
	}
	study, err := kgopt.NewStudy(space, opts)
	for i := 0; i < len(r.Points) && err == nil; i++ {
		err = study.TellOutcome(r.Points[i], r.outcome(i))
	}
	return study, err
}

func (r request) outcome(trial int) kgopt.Outcome {
	if r.Thresholds != nil {
		return kgopt.Outcome{Objectives: numbered(r.Outcomes[trial])}
	}
	o := kgopt.Outcome{Value: r.Values[trial]}
	if r.Blocks != nil {
		o.Blocks = map[string]string{"block": r.Blocks[trial]}
	}
	if r.Constraints > 0 {
		o.Constraints = numbered(r.Excesses[trial])
	}
	return o
}

func numbered(values []float64) map[string]float64 {
	named := map[string]float64{}
	for i, v := range values {
		named[strconv.Itoa(i)] = v
	}
	return named
}

func (r request) answer() (map[string]any, error) {
	ctx := context.Background()
	if r.Without != "" {
		return r.answerWithout(ctx)
	}
	study, err := r.study()
	if err != nil {
		return nil, err
	}
	if r.FrontSize > 0 {
		front, err := study.Front(ctx, r.FrontSize)
		var points []kgopt.Point
		for _, p := range front {
			points = append(points, p.Point)
		}
		return map[string]any{"front": points, "point": kgopt.Point{}}, err
	}
	if r.Worth > 0 {
		_, worthwhile, err := study.Worthwhile(ctx)
		return map[string]any{"worthwhile": worthwhile, "point": kgopt.Point{}}, err
	}
	if r.Recommend {
		best, err := study.Recommend(ctx)
		return map[string]any{"point": best.Point, "low": best.Low, "high": best.High, "feasibility": best.Feasibility}, err
	}
	if r.Batch > 0 {
		batch, err := study.AskBatch(ctx, r.Batch)
		var points []kgopt.Point
		for _, s := range batch {
			points = append(points, s.Point)
		}
		return map[string]any{"batch": points, "point": kgopt.Point{}}, err
	}
	next, err := study.Ask(ctx)
	return map[string]any{"point": next.Point, "led": next.Reason != kgopt.Filling}, err
}

func main() {
	in, out := json.NewDecoder(os.Stdin), json.NewEncoder(os.Stdout)
	for {
		var r request
		if err := in.Decode(&r); errors.Is(err, io.EOF) {
			return
		} else if err != nil {
			log.Fatal(err)
		}
		reply, err := r.answer()
		if err == nil {
			err = out.Encode(reply)
		}
		if err != nil {
			log.Fatal(err)
		}
	}
}
