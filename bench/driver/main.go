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
	"slices"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/internal/ablation"
)

type param struct {
	Name, Kind string
	Low, High  float64
	Choices    []string
}

// A request holds the whole run so far, which is to minimize.
type request struct {
	Params    []param
	Points    []kgopt.Point
	Values    []float64
	Seed      uint64
	Method    string
	Plain     bool
	Without   ablation.Mechanism
	Recommend bool
}

func (p param) build() kgopt.Param {
	switch p.Kind {
	case "log":
		return kgopt.LogReal(p.Name, p.Low, p.High)
	case "int":
		return kgopt.Integer(p.Name, int(p.Low), int(p.High))
	case "choice":
		return kgopt.Categorical(p.Name, p.Choices...)
	}
	return kgopt.Real(p.Name, p.Low, p.High)
}

func (r request) study() (_ *kgopt.Study, err error) {
	var space kgopt.Space
	for _, p := range r.Params {
		space = append(space, p.build())
	}
	opts := kgopt.Options{Minimize: true, Seed: r.Seed, Plain: r.Plain, Threads: 1}
	if r.Method != "" {
		if opts.Acquisition, err = kgopt.Method(r.Method, 0); err != nil {
			return nil, err
		}
	}
	study, err := kgopt.NewStudy(space, opts)
	for i := 0; i < len(r.Points) && err == nil; i++ {
		err = study.Tell(r.Points[i], r.Values[i])
	}
	return study, err
}

func (r request) answer() (map[string]any, error) {
	if r.Without != "" && !slices.Contains(ablation.All, r.Without) {
		return nil, fmt.Errorf("no mechanism %q: there are %v", r.Without, ablation.All)
	}
	ctx := ablation.Without(context.Background(), r.Without)
	study, err := r.study()
	if err != nil {
		return nil, err
	}
	if r.Recommend {
		best, err := study.Recommend(ctx)
		return map[string]any{"point": best.Point, "mean": best.Mean, "sd": best.SD}, err
	}
	next, err := study.Ask(ctx)
	return map[string]any{"point": next.Point}, err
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
