// Trust runs every kind of goal on every shape of outcome, with mishaps, and counts the
// answers that mislead or are poor. docs/arena.md defines both.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"regexp"
)

func runs(landscape string, firstSeed, seeds uint64) (all []run) {
	for seed := firstSeed; seed < firstSeed+seeds; seed++ {
		for _, goal := range goals {
			for _, shape := range shapes {
				for _, mishap := range mishaps {
					all = append(all, run{landscape, goal, mishap, shape, seed})
				}
			}
		}
	}
	return all
}

func (r run) String() string {
	return fmt.Sprintf("%s/%s/%s/%d", r.goal, r.shape.name, r.mishap, r.seed)
}

type tally struct{ runs, misled, poor int }

func (t tally) with(v verdict) tally {
	t.runs++
	if v.misled {
		t.misled++
	}
	if v.poor {
		t.poor++
	}
	return t
}

func main() {
	landscape := flag.String("landscape", "bowls", "bowls or ridges")
	first, seeds := flag.Uint64("first", 0, "the first seed"), flag.Uint64("seeds", 4, "how many seeds")
	only := flag.String("only", "", "a regular expression over goal/shape/mishap/seed")
	flag.Parse()
	pattern, err := regexp.Compile(*only)
	if err != nil || landscapes[*landscape] == nil {
		log.Fatalf("the landscape %q or the expression %q is unknown", *landscape, *only)
	}
	tallies := map[string]tally{}
	for _, r := range runs(*landscape, *first, *seeds) {
		if !pattern.MatchString(r.String()) {
			continue
		}
		v, err := r.judge(context.Background())
		if err != nil {
			log.Fatalf("%v: %v", r, err)
		}
		if v != (verdict{}) {
			log.Printf("%v: %+v", r, v)
		}
		tallies[r.goal], tallies["all"] = tallies[r.goal].with(v), tallies["all"].with(v)
	}
	fmt.Println("| Goal | Runs | Misleading | Poor |\n|---|---|---|---|")
	for _, goal := range append(goals, "all") {
		fmt.Printf("| %s | %d | %d | %d |\n", goal, tallies[goal].runs, tallies[goal].misled, tallies[goal].poor)
	}
}
