package serve

import "context"

func (t *study) importance(ctx context.Context, _ *request) (any, error) {
	byObjective := object{}
	for _, g := range t.Goals() {
		indices, err := t.Importance(ctx, t.library, g)
		if err != nil {
			return nil, err
		}
		byObjective[g.Column] = indices
	}
	return byObjective, nil
}

func (t *study) worthwhile(ctx context.Context, _ *request) (any, error) {
	gain, worthwhile, err := t.library.Worthwhile(ctx)
	why := ""
	if !worthwhile {
		why = t.WhyNotWorthwhile(gain, t.opts.Worth)
	}
	return object{"gain": number(gain), "worthwhile": worthwhile, "why": why}, err
}
