package search

// effort is how many points the stages of a search pass on, at the default number of restarts.
type effort struct {
	// guided is set where the closed forms come close to the score. They then tell
	// an easy case from a hard one, and a hopeless start from a good one.
	guided bool
	// screened is how many candidates the acquisition itself screens around the peaks,
	// and again all over the space. shortlist of those go on.
	screened, shortlist int
	// The highest so many peaks of each closed form go on too.
	spikes, plateau int
	// field is how many of all those race.
	field int
}

var (
	guidedEffort   = effort{guided: true, screened: 6, shortlist: 1, spikes: 1, plateau: 3, field: 6}
	unguidedEffort = effort{screened: 24, shortlist: 3, spikes: 3, plateau: 4, field: 10}
)

// hopelessBelow is how far a proposal of a guided search may lie below the best, in logarithms.
const hopelessBelow = 1.5

// resemblesClosedForms holds for KG alone, over inner points, of a mean that is all that counts.
func (o *scorer) resemblesClosedForms() bool {
	return o.formula.BareKG && o.inner != nil && !o.state.Narrowed() && o.state.Linear
}

// effortFor guides such a search, unless a pending point is about to move the mean.
func effortFor(o *scorer) effort {
	if o.resemblesClosedForms() && o.state.Fantasized == 0 {
		return guidedEffort
	}
	return unguidedEffort
}
