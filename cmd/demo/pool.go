package main

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/acquisitions/compare"
	"github.com/kgopt/kgopt/internal/testfn/blackbox"
)

// pool is a table of measurements, gathered by the point measured.
type pool struct {
	points     [][]float64
	replicates map[string][]float64 // by poolKey
}

func poolKey(x []float64) string { return fmt.Sprint(x) }

// parsePool reads a header and rows of numbers, of which the last is the objective.
func parsePool(data []byte) (*pool, error) {
	reader := csv.NewReader(bytes.NewReader(data))
	header, err := reader.Read()
	if err != nil && err != io.EOF {
		return nil, err
	}
	if len(header) < 2 {
		return nil, errors.New("want a header with parameters and then the objective, separated by commas")
	}
	if _, err := parseRow(header, header); err == nil {
		return nil, errors.New("the first line holds numbers: want a header")
	}
	p := &pool{replicates: map[string][]float64{}}
	for {
		cells, err := reader.Read()
		if err == io.EOF {
			break
		}
		if err != nil {
			return nil, err
		}
		row, err := parseRow(header, cells)
		if err != nil {
			line, _ := reader.FieldPos(0)
			return nil, fmt.Errorf("line %d, %w", line, err)
		}
		p.add(row[:len(row)-1], row[len(row)-1])
	}
	if len(p.points) < 2 {
		return nil, errors.New("want measurements of at least two different points")
	}
	return p, nil
}

func parseRow(header, cells []string) ([]float64, error) {
	row := make([]float64, len(cells))
	for i, cell := range cells {
		v, err := strconv.ParseFloat(strings.TrimSpace(cell), 64)
		if err != nil || math.IsNaN(v) || math.IsInf(v, 0) {
			return nil, fmt.Errorf("column %q: %q is not a finite number", header[i], cell)
		}
		if v != 0 { // so that -0 and 0 are one point
			row[i] = v
		}
	}
	return row, nil
}

func (p *pool) add(x []float64, y float64) {
	key := poolKey(x)
	if p.replicates[key] == nil {
		p.points = append(p.points, x)
	}
	p.replicates[key] = append(p.replicates[key], y)
}

// problem is to maximize sign times the mean of a point's replicates. Each measurement is one of them, drawn with replacement.
func (p *pool) problem(sign float64) compare.Problem {
	at := func(point kgopt.Point) []float64 { return p.replicates[poolKey(blackbox.Vector(point))] }
	instance := compare.Instance{
		Value: func(point kgopt.Point) float64 { return sign * stat.Mean(at(point), nil) },
		Measure: func(point kgopt.Point, rng *rand.Rand) kgopt.Outcome {
			values := at(point)
			return kgopt.Outcome{Value: sign * values[rng.IntN(len(values))]}
		},
		Best: math.Inf(-1),
	}
	lower, upper := slices.Clone(p.points[0]), slices.Clone(p.points[0])
	var candidates []kgopt.Point
	for _, x := range p.points {
		for i, v := range x {
			lower[i], upper[i] = min(lower[i], v), max(upper[i], v)
		}
		point := blackbox.Point(x)
		candidates = append(candidates, point)
		instance.Best = max(instance.Best, instance.Value(point))
	}
	return compare.Problem{
		Name: "table", Space: blackbox.Space(lower, upper), Options: kgopt.Options{Plain: true, Candidates: candidates},
		Instance: func(uint64) compare.Instance { return instance },
	}
}
