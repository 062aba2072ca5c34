package kgopt

import (
	"fmt"
	"strings"

	"github.com/kgopt/kgopt/acquisitions"
)

// Methods returns the names that [Method] knows.
func Methods() []string {
	return []string{"discrete", "monte-carlo", "hybrid", "one-shot", "one-shot-hybrid", "log-ei", "ucb", "thompson", "random", "log-nei"}
}

// Method returns a built-in acquisition by name. size is its number of points or
// samples, if it has one; 0 is its default.
func Method(name string, size int) (acquisitions.Acquisition, error) {
	if size < 0 {
		return nil, fmt.Errorf("kgopt: the size of method %q is %d", name, size)
	}
	switch name {
	case "discrete":
		return acquisitions.DiscreteKG{Size: size}, nil
	case "monte-carlo":
		return acquisitions.MonteCarloKG{Size: size}, nil
	case "hybrid":
		return acquisitions.HybridKG{Size: size}, nil
	case "one-shot":
		return acquisitions.OneShotKG{Size: size}, nil
	case "one-shot-hybrid":
		return acquisitions.OneShotHybridKG{Size: size}, nil
	case "log-ei":
		return acquisitions.LogEI{}, nil
	case "log-nei":
		return acquisitions.LogNEI{Size: size}, nil
	case "ucb":
		return acquisitions.UCB{}, nil
	case "thompson":
		return acquisitions.Thompson{Size: size}, nil
	case "random":
		return acquisitions.Random{}, nil
	}
	return nil, fmt.Errorf("kgopt: unknown method %q: choose one of %s", name, strings.Join(Methods(), ", "))
}
