package definition

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
)

// The library's limits, for messages that name a flag or a key.
const MaxObjectives, MaxFront = 4, 500

// An Objective is a measured column and what is wanted of it. Its noise overrides the study's.
type Objective struct {
	Name      string   `json:"name"`
	Goal      string   `json:"goal"`
	Target    *float64 `json:"target"`
	Threshold *float64 `json:"threshold"`
	Noise     *float64 `json:"noise"`
	NoiseName string   `json:"noise_name"`
}

var goalNames = []string{"maximize", "minimize", "target"}

// ObjectiveNames lists the objectives' columns.
func (s Study) ObjectiveNames() (names []string) {
	for _, o := range s.Objectives {
		names = append(names, o.Name)
	}
	return names
}

func (s Study) setGoals(r *experiment.Request) error {
	var goals []experiment.Goal
	for _, o := range s.Objectives {
		switch {
		case o.Name == "" || !slices.Contains(goalNames, o.Goal) || (o.Goal == "target") != (o.Target != nil):
			const format = `objective %q needs a name and the goal "maximize", "minimize", or "target" with a target`
			return fmt.Errorf(format, o.Name)
		case len(s.Objectives) == 1 && o.Threshold != nil:
			return fmt.Errorf("objective %q: a threshold needs several objectives", o.Name)
		}
		goals = append(goals, experiment.Goal{
			Column: o.Name, Minimize: o.Goal == "minimize", Target: o.Target, Threshold: o.Threshold,
			Noise: cmp.Or(o.Noise, s.Noise), NoiseColumn: cmp.Or(o.NoiseName, s.NoiseName),
		})
	}
	switch {
	case len(goals) == 0:
		return errors.New("there is no objective")
	case s.FrontSize < 0 || s.FrontSize > MaxFront || s.FrontSize > 0 && len(goals) == 1:
		return fmt.Errorf("the front's size must be from 1 to %d, and needs several objectives", MaxFront)
	}
	r.SetGoals(goals, s.FrontSize)
	return nil
}
