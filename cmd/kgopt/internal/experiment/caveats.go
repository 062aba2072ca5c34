package experiment

import (
	"fmt"
	"slices"
	"strings"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// CaveatNames returns a recommendation's caveats as JSON has them.
func CaveatNames(p kgopt.Prediction) (names []string) {
	for _, c := range p.Caveats {
		names = append(names, c.String())
	}
	return names
}

// Standing says in a word or two what a recommended point rests on. It is empty for a plain prediction.
func Standing(p kgopt.Prediction) string {
	var words []string
	if p.Trials == 1 {
		words = append(words, "measured once")
	} else if p.Trials > 1 {
		words = append(words, fmt.Sprintf("measured %d times", p.Trials))
	}
	for _, c := range p.Caveats {
		if c == kgopt.Unconfirmed || c == kgopt.Guess {
			words = append(words, c.String())
		}
	}
	return strings.Join(words, ", ")
}

// CaveatNotes has a sentence for each caveat that some point of the answer has.
func (e *Experiment) CaveatNotes(answer []kgopt.Prediction) (notes []string) {
	counts := map[kgopt.Caveat]int{}
	for _, p := range answer {
		for _, c := range p.Caveats {
			counts[c]++
		}
	}
	subject := func(c kgopt.Caveat) string {
		if len(answer) == 1 {
			return "the recommendation"
		}
		return fmt.Sprintf("the front, at %d of its %d points,", counts[c], len(answer))
	}
	if counts[kgopt.Unconfirmed] > 0 {
		notes = append(notes, subject(kgopt.Unconfirmed)+" is unconfirmed: it rests on one surprising measurement")
	}
	if counts[kgopt.Guess] > 0 {
		notes = append(notes, subject(kgopt.Guess)+" is a guess: the rows say little about such settings")
	}
	if counts[kgopt.NoConflict] > 0 {
		notes = append(notes, "as far as the rows can tell, the objectives do not conflict, so one setting serves all")
	}
	return append(notes, e.SetupNotes(answer)...)
}

// SetupNotes has the sentences for the caveats that more experiments will hardly remove.
func (e *Experiment) SetupNotes(answer []kgopt.Prediction) (notes []string) {
	if slices.Contains(answer[0].Caveats, kgopt.OutOfReach) {
		var targets []string
		for _, g := range e.Goals() {
			if g.Target != nil {
				targets = append(targets, table.Quote(g.Column)+" = "+table.FormatNumber(*g.Target))
			}
		}
		notes = append(notes, "the target "+strings.Join(targets, " or ")+
			" is out of reach: no setting within the bounds is predicted to hit it")
	}
	if slices.Contains(answer[0].Caveats, kgopt.CheapTop) {
		remedy := "if its low end is the real thing, add --real-at-low"
		if e.RealAtLow {
			remedy = "if its high end is the real thing, leave out --real-at-low"
		}
		notes = append(notes, "the cost falls towards the top of the fidelity "+table.Quote(e.Fidelity)+"; "+remedy)
	}
	return notes
}

// AllMeasured tells whether every point of the answer is a row of the file.
func AllMeasured(answer []kgopt.Prediction) bool {
	return !slices.ContainsFunc(answer, func(p kgopt.Prediction) bool { return p.Trials == 0 })
}
