package definition

import (
	"fmt"
	"math"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
)

// A Campaign is the trials of another study.
type Campaign struct {
	Name   string         `json:"name"`
	Trials []EarlierTrial `json:"trials"`
}

// An EarlierTrial may lack parameters and values. One without any value has failed.
type EarlierTrial struct {
	Params kgopt.Point         `json:"params"`
	Values map[string]*float64 `json:"values,omitempty"`
}

func (c Campaign) build() experiment.Campaign {
	built := experiment.Campaign{Name: c.Name}
	for _, t := range c.Trials {
		row := experiment.EarlierRow{Params: t.Params, Values: map[string]float64{}}
		for name, value := range t.Values {
			if value != nil {
				row.Values[name] = *value
			}
		}
		built.Rows = append(built.Rows, row)
	}
	return built
}

// CampaignsOf describes those of an experiment.
func CampaignsOf(e *experiment.Experiment) (campaigns []Campaign) {
	for _, c := range e.Campaigns {
		described := Campaign{Name: c.Name}
		for _, row := range c.Rows {
			t := EarlierTrial{Params: e.Shown(row.Params), Values: map[string]*float64{}}
			for name, value := range row.Values {
				t.Values[name] = &value
			}
			described.Trials = append(described.Trials, t)
		}
		campaigns = append(campaigns, described)
	}
	return campaigns
}

// A Description is one choice's descriptors. A nil value is unknown.
type Description struct {
	Choice string     `json:"choice"`
	Values []*float64 `json:"values"`
}

func buildDescriptors(descriptions []Description) (rows map[string][]float64, err error) {
	if len(descriptions) == 0 {
		return nil, nil
	}
	rows = map[string][]float64{}
	for _, d := range descriptions {
		if _, again := rows[d.Choice]; again {
			return nil, fmt.Errorf("has the descriptors of %q twice", d.Choice)
		}
		row := make([]float64, len(d.Values))
		for i, x := range d.Values {
			if row[i] = math.NaN(); x != nil {
				row[i] = *x
			}
		}
		rows[d.Choice] = row
	}
	return rows, nil
}

// DescriptionsOf returns a parameter's descriptors, in the order of its choices.
func DescriptionsOf(p experiment.Param) (descriptions []Description) {
	for _, choice := range p.Choices {
		row, has := p.Descriptors[choice]
		if !has {
			continue
		}
		d := Description{choice, make([]*float64, len(row))}
		for i, x := range row {
			if !math.IsNaN(x) {
				d.Values[i] = &x
			}
		}
		descriptions = append(descriptions, d)
	}
	return descriptions
}
