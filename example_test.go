package kgopt_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/kgopt/kgopt"
)

func ExampleMinimize() {
	space := kgopt.Space{kgopt.LogReal("rate", 1e-5, 1), kgopt.Integer("layers", 1, 8)}
	loss := func(p kgopt.Point) float64 {
		return math.Pow(math.Log10(p.Float("rate"))+3, 2) + math.Pow(float64(p.Int("layers")-5), 2)
	}
	result, err := kgopt.Minimize(context.Background(), loss, space, 25, kgopt.Options{})
	if err != nil {
		log.Fatal(err)
	}
	best := result.Recommended.Point
	fmt.Printf("rate %.3f, %d layers\n", best.Float("rate"), best.Int("layers"))
	// Output: rate 0.001, 5 layers
}

// Ask for several points, evaluate them anywhere, and tell the results.
func ExampleStudy() {
	ctx := context.Background()
	study, err := kgopt.NewStudy(kgopt.Space{kgopt.Real("celsius", 20, 100)}, kgopt.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for range 4 {
		batch, err := study.AskBatch(ctx, 3)
		if err != nil {
			log.Fatal(err)
		}
		for _, s := range batch {
			yield := 80 - math.Pow(s.Point.Float("celsius")-65, 2)/50
			if err := study.Tell(s.Point, yield); err != nil {
				log.Fatal(err)
			}
		}
	}
	best, err := study.Recommend(ctx)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f °C yields %.0f\n", best.Point.Float("celsius"), best.Mean)
	// Output: 65 °C yields 80
}

// The strongest beam that weighs at most 4.
func ExampleStudy_Run() {
	ctx := context.Background()
	study, err := kgopt.NewStudy(kgopt.Space{kgopt.Real("width", 0, 5)}, kgopt.Options{Constraints: []kgopt.Constraint{kgopt.AtMost("weight", 4)}})
	if err != nil {
		log.Fatal(err)
	}
	err = study.Run(ctx, 15, func(_ context.Context, p kgopt.Point) (kgopt.Outcome, error) {
		width := p.Float("width")
		return kgopt.Outcome{Value: math.Sqrt(1 + width), Constraints: map[string]float64{"weight": width * width}}, nil
	})
	if err != nil {
		log.Fatal(err)
	}
	best, err := study.Recommend(ctx)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("width %.1f, feasible with probability %.2f\n", best.Point.Float("width"), best.Feasibility)
	// Output: width 2.0, feasible with probability 1.00
}

// A recipe whose shares add up to 100%, baked at one of five settings.
func Example_mixture() {
	space := kgopt.Space{
		kgopt.Integer("flour", 0, 100), kgopt.Integer("sugar", 0, 100), kgopt.Integer("butter", 0, 100),
		kgopt.Stepped("oven", 150, 210, 15),
	}
	taste := func(p kgopt.Point) float64 {
		return -math.Pow(p.Float("flour")-50, 2) - math.Pow(p.Float("sugar")-20, 2) - math.Pow(p.Float("oven")-180, 2)
	}
	opts := kgopt.Options{Rules: []string{"flour + sugar + butter = 100", "butter >= sugar"}}
	result, err := kgopt.Maximize(context.Background(), taste, space, 30, opts)
	if err != nil {
		log.Fatal(err)
	}
	best := result.Recommended.Point
	fmt.Println(best.Int("flour")+best.Int("sugar")+best.Int("butter"), best["oven"])
	// Output: 100 180
}

// Short training runs are cheap, and show which rate is best for a long one.
func Example_fidelity() {
	space := kgopt.Space{kgopt.LogReal("rate", 1e-5, 1), kgopt.LogInteger("epochs", 1, 100)}
	loss := func(p kgopt.Point) float64 {
		return math.Pow(math.Log10(p.Float("rate"))+3, 2) + 1/p.Float("epochs")
	}
	opts := kgopt.Options{
		Fidelity:  "epochs",
		Cost:      func(p kgopt.Point) float64 { return 5 + p.Float("epochs") },
		TotalCost: 500, // less than five full runs
	}
	result, err := kgopt.Minimize(context.Background(), loss, space, 100, opts)
	if err != nil {
		log.Fatal(err)
	}
	best := result.Recommended.Point
	fmt.Printf("rate %.3f, epochs %d\n", best.Float("rate"), best.Int("epochs"))
	// Output: rate 0.001, epochs 100
}

// A thicker beam is stronger and heavier, so the answer is a set of trade-offs.
func ExampleStudy_Front() {
	ctx := context.Background()
	study, err := kgopt.NewStudy(kgopt.Space{kgopt.Integer("thickness", 1, 6)}, kgopt.Options{
		Objectives: []kgopt.Objective{kgopt.Higher("strength").Threshold(5), kgopt.Lower("mass").Threshold(55)},
	})
	if err != nil {
		log.Fatal(err)
	}
	err = study.Run(ctx, 12, func(_ context.Context, p kgopt.Point) (kgopt.Outcome, error) {
		t := p.Float("thickness")
		return kgopt.Outcome{Objectives: map[string]float64{"strength": t * t, "mass": 10 * t}}, nil
	})
	if err != nil {
		log.Fatal(err)
	}
	front, err := study.Front(ctx, 10)
	if err != nil {
		log.Fatal(err)
	}
	for _, p := range front {
		fmt.Printf("thickness %d: mass %.0f\n", p.Point.Int("thickness"), p.Objectives["mass"].Mean)
	}
	// Output:
	// thickness 5: mass 50
	// thickness 4: mass 40
	// thickness 3: mass 30
}
