package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math"
	"time"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/internal/testfn/blackbox"
)

var suggestCommand = command{
	name:     "suggest",
	operands: []string{"CASES.json"},
	purpose:  "Name the next point to evaluate, for each case in a file",
	details: `
CASES.json, or standard input for "-", is an array of cases to maximize. A case
has name, lower, upper, x and y, and may have a model with kernel (rbf or
matern52), lengthscales, signal_variance, prior_mean and noise_variance.
Without one, the model is fitted. Other fields are ignored.

Each answer is a line of JSON: name; x, the next point; kg, its acquisition
value, if it has one; recommended, the point believed best; and
seconds, for everything from the case's numbers to x.`,
	define: func(flags *flag.FlagSet) action {
		var study studyFlags
		study.define(flags)
		return func(ctx context.Context, c console, operands []string) error {
			opts, err := study.options()
			if err != nil {
				return err
			}
			return suggestAll(ctx, c, operands[0], opts)
		}
	},
}

type answer struct {
	Name        string    `json:"name"`
	X           []float64 `json:"x"`
	KG          *float64  `json:"kg,omitempty"`
	Recommended []float64 `json:"recommended,omitempty"`
	Seconds     float64   `json:"seconds"`
}

func suggestAll(ctx context.Context, c console, path string, opts kgopt.Options) error {
	data, err := readInput(path, c.in)
	if err != nil {
		return err
	}
	cases, err := parseCases(data)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	for _, bc := range cases {
		a, err := suggest(ctx, bc, opts)
		if err != nil {
			return fmt.Errorf("case %q: %w", bc.Name, err)
		}
		if err := json.NewEncoder(c.out).Encode(a); err != nil {
			return err
		}
	}
	return nil
}

func suggest(ctx context.Context, bc benchCase, opts kgopt.Options) (a answer, err error) {
	start := time.Now()
	opts.InitialPoints = min(len(bc.X), 2*(len(bc.Lower)+1)) // a case wants the model's answer, however few its observations
	if bc.Model != nil {
		opts.Kernel, opts.Hyperparameters = bc.Model.kernel(), bc.Model.hyperparameters()
	}
	study, err := kgopt.NewStudy(blackbox.Space(bc.Lower, bc.Upper), opts)
	if err != nil {
		return a, err
	}
	defer func() { err = errors.Join(err, study.Close()) }()
	for i, x := range bc.X {
		if err := study.Tell(blackbox.Point(x), bc.Y[i]); err != nil {
			return a, fmt.Errorf("point %d: %w", i+1, err)
		}
	}
	next, err := study.Ask(ctx)
	if err != nil {
		return a, err
	}
	a = answer{Name: bc.Name, X: blackbox.Vector(next.Point)}
	a.Seconds = time.Since(start).Seconds()

	if !math.IsNaN(next.Value) && !math.IsInf(next.Value, 0) {
		a.KG = &next.Value
	}
	if len(bc.X) == 0 {
		return a, nil
	}
	recommended, err := study.Recommend(ctx)
	a.Recommended = blackbox.Vector(recommended.Point)
	return a, err
}
