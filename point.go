package kgopt

import (
	"math"
	"reflect"
)

// Point gives each parameter its value: an int for Integer and LogInteger, a string
// for Categorical and Ordered, and otherwise a float64. A study also accepts other
// numeric types. An inactive parameter is absent.
type Point map[string]any

// Float returns a numeric parameter, or NaN if the point has none of that name.
func (p Point) Float(name string) float64 { return asNumber(p[name]) }

// Int returns a whole-number parameter, or 0 if the point has none of that name.
func (p Point) Int(name string) int {
	if v := p.Float(name); isFinite(v) {
		return int(v)
	}
	return 0
}

// Choice returns a Categorical or Ordered parameter, or "" if the point has none of that name.
func (p Point) Choice(name string) string {
	choice, _ := p[name].(string)
	return choice
}

func asNumber(value any) float64 {
	if v, ok := value.(float64); ok {
		return v
	}
	switch v := reflect.ValueOf(value); {
	case v.CanInt():
		return float64(v.Int())
	case v.CanUint():
		return float64(v.Uint())
	case v.CanFloat():
		return v.Float()
	}
	return math.NaN()
}

func isFinite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }
