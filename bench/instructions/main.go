// Command instructions is the work whose instructions the script beside it counts:
// that of BenchmarkFitAndSuggest, with 100 observations, on one path of package simd.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/internal/simd"
)

const observations, dimensions = 100, 6

func main() {
	path := flag.String("path", simd.Paths()[0], "the path of package simd")
	model := flag.String("model", "default", "default or plain")
	studies := flag.Uint64("studies", 1, "how many studies to fit and ask, each with data of its own")
	flag.Parse()
	if *model != "default" && *model != "plain" {
		log.Fatalf("there is no model %q", *model)
	}
	defer simd.Use(*path)()
	for seed := range *studies {
		if err := fitAndSuggest(seed+1, *model == "plain"); err != nil {
			log.Fatal(err)
		}
	}
}

func fitAndSuggest(seed uint64, plain bool) error {
	var space kgopt.Space
	for i := range dimensions {
		space = append(space, kgopt.Real(fmt.Sprint("x", i), 0, 1))
	}
	study, err := kgopt.NewStudy(space, kgopt.Options{Threads: 1, Plain: plain})
	if err != nil {
		return err
	}
	rng := rand.New(rand.NewPCG(seed, 1))
	for range observations {
		p, y := kgopt.Point{}, 0.1*rng.NormFloat64()
		for i, param := range space {
			x := rng.Float64()
			p[param.Name()], y = x, y+math.Sin(float64(2+i)*x)
		}
		if err := study.Tell(p, y); err != nil {
			return err
		}
	}
	_, err = study.Ask(context.Background())
	return err
}
