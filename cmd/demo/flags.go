package main

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/solvers"
)

// checked is a flag that refuses a bad value while the command line is parsed.
type checked struct {
	text string
	set  func(string) error
}

func (f *checked) String() string { return f.text }

func (f *checked) Set(text string) error {
	f.text = text
	return f.set(text)
}

// parsedVar declares a flag that parse reads into p. An empty default leaves p as it is.
func parsedVar[T any](flags *flag.FlagSet, p *T, name, fallback, usage string, parse func(string) (T, error)) {
	f := &checked{set: func(text string) (err error) {
		*p, err = parse(text)
		return err
	}}
	if fallback != "" {
		if err := f.Set(fallback); err != nil {
			panic(fmt.Sprintf("bad default for -%s: %v", name, err))
		}
	}
	flags.Var(f, name, usage)
}

func between(least, most int) func(string) (int, error) {
	return func(text string) (int, error) {
		n, err := strconv.Atoi(text)
		if err != nil || n < least || n > most {
			return 0, fmt.Errorf("want a whole number from %d to %d", least, most)
		}
		return n, nil
	}
}

// parseCount reads a size, a number of seeds or the like.
var parseCount = between(1, 100_000)

func parseSD(text string) (float64, error) {
	sd, err := strconv.ParseFloat(text, 64)
	if err != nil || !(sd >= 0) || math.IsInf(sd, 0) {
		return 0, fmt.Errorf("want a number that is not negative")
	}
	return sd, nil
}

func oneOf(choices ...string) func(string) (string, error) {
	return func(text string) (string, error) {
		if !slices.Contains(choices, text) {
			return "", fmt.Errorf("choose from %s", strings.Join(choices, ", "))
		}
		return text, nil
	}
}

// listOf reads values that are separated by commas, and drops repeats.
func listOf[T comparable](parse func(string) (T, error)) func(string) ([]T, error) {
	return func(text string) (list []T, err error) {
		for item := range strings.SplitSeq(text, ",") {
			v, err := parse(strings.TrimSpace(item))
			if err != nil {
				return nil, err
			}
			if !slices.Contains(list, v) {
				list = append(list, v)
			}
		}
		return list, nil
	}
}

func wasGiven(flags *flag.FlagSet, name string) (given bool) {
	flags.Visit(func(f *flag.Flag) { given = given || f.Name == name })
	return given
}

var solversByName = map[string]solvers.Solver{
	"lbfgs": solvers.LBFGS{}, "adam": solvers.Adam{}, "gradient-ascent": solvers.GradientAscent{},
}

// engineFlags say how an acquisition is maximized.
type engineFlags struct {
	solver, device    string
	restarts, threads int
}

func (e *engineFlags) define(flags *flag.FlagSet) {
	parsedVar(flags, &e.solver, "solver", "", "`name` of the solver: lbfgs, adam or gradient-ascent (default: the method's own)", oneOf("lbfgs", "adam", "gradient-ascent"))
	parsedVar(flags, &e.restarts, "restarts", "", "`number` of starts of the solver (default: the library's)", between(0, 10_000))
	parsedVar(flags, &e.threads, "threads", "", "`number` of threads (default: all cores)", between(0, 10_000))
	parsedVar(flags, &e.device, "device", "cpu", "`name` of the device: cpu, cuda or gorgonia", oneOf("cpu", "cuda", "gorgonia"))
}

// studyFlags set up a single study.
type studyFlags struct {
	engineFlags
	method   string
	size     int
	seed     uint64
	resample bool
	plain    bool
}

func (s *studyFlags) define(flags *flag.FlagSet) {
	s.engineFlags.define(flags)
	parsedVar(flags, &s.method, "method", "one-shot-hybrid", "`name` of the acquisition: "+strings.Join(kgopt.Methods(), ", "), oneOf(kgopt.Methods()...))
	parsedVar(flags, &s.size, "size", "", "`number` of the method's points or samples (default: the method's own)", between(0, 100_000))
	flags.Uint64Var(&s.seed, "seed", 0, "seed of everything random")
	flags.BoolVar(&s.plain, "plain", false, "fit the paper's plain Gaussian process, and follow the acquisition alone")
	flags.BoolVar(&s.resample, "resample", false, "give monte-carlo fresh samples at each step of the solver, which is then adam by default")
}

func (s *studyFlags) options() (kgopt.Options, error) {
	acquisition, err := kgopt.Method(s.method, s.size)
	if err != nil {
		return kgopt.Options{}, misuse{err}
	}
	if s.resample {
		if s.method != "monte-carlo" {
			return kgopt.Options{}, misuse{errors.New("-resample goes with -method monte-carlo")}
		}
		acquisition = acquisitions.MonteCarloKG{Size: s.size, Resample: true}
	}
	return kgopt.Options{
		Acquisition: acquisition, Solver: solversByName[s.solver], Restarts: s.restarts,
		Plain: s.plain, Seed: s.seed, Threads: s.threads, Device: s.device,
	}, nil
}
