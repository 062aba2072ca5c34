package experiment

import (
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// A date is modelled as the days since 1970. Time zones are left out: drift does not turn on hours.
const secondsPerDay = 24 * 60 * 60

// today is the one date that may be given by a word, so that a study file need not change every day.
const today = "today"

var (
	timeOfDay = regexp.MustCompile(
		`(?i)[ T]+(\d\d?:\d\d(?::\d\d)?)(?:[.,]\d+)? ?([ap]m)? ?(?:Z|UTC|[-+]\d\d:?\d\d)?$`)
	dateSeparator = regexp.MustCompile(`[-/., ]+`)

	plainLayouts = []string{
		"2006 1 2", "2 Jan 2006", "2 January 2006", "Jan 2 2006", "January 2 2006", "2 Jan 06", "Jan 2 06",
	}
	dayFirstLayouts   = []string{"2 1 2006", "2 1 06"}
	monthFirstLayouts = []string{"1 2 2006", "1 2 06"}
)

// daysIn reads a date, with or without a time, in one of the layouts.
func daysIn(text string, layouts []string) (days float64, ok bool) {
	clock := ""
	if parts := timeOfDay.FindStringSubmatch(text); parts != nil {
		text, clock = strings.TrimSuffix(text, parts[0]), " "+parts[1]+strings.ToUpper(parts[2])
	}
	text = dateSeparator.ReplaceAllString(text, " ") + clock
	for _, layout := range layouts {
		for _, clock := range []string{"", " 15:04", " 15:04:05", " 3:04PM", " 3:04:05PM"} {
			if t, err := time.Parse(layout+clock, text); err == nil {
				return float64(t.Unix()) / secondsPerDay, true
			}
		}
	}
	return 0, false
}

// parseDate reads a date that can mean only one day.
func parseDate(text string) (days float64, ok bool) {
	if table.Key(text) == today {
		text = time.Now().Format(time.DateOnly)
	}
	return daysIn(text, plainLayouts)
}

func formatDate(days float64) string {
	t := time.Unix(int64(math.Round(days*secondsPerDay)), 0).UTC()
	return strings.TrimSuffix(t.Format(time.DateTime), " 00:00:00")
}

// A dateColumn reads the dates of one column, whose other cells may tell whether day or month comes first.
type dateColumn struct{ dayFirst, monthFirst bool }

func newDateColumn(rows []table.Row, column int) (c dateColumn) {
	for _, row := range rows {
		_, dayFirst := daysIn(row.Text(column), dayFirstLayouts)
		_, monthFirst := daysIn(row.Text(column), monthFirstLayouts)
		dotted := strings.Count(row.Text(column), ".") >= 2 // as is only ever written with the day first
		c.dayFirst = c.dayFirst || dayFirst && (dotted || !monthFirst)
		c.monthFirst = c.monthFirst || monthFirst && !dayFirst
	}
	return c
}

func (c dateColumn) read(t *table.Table, row table.Row, column int) (float64, error) {
	text := row.Text(column)
	if days, ok := daysIn(text, plainLayouts); ok {
		return days, nil
	}
	var readings []float64
	if days, ok := daysIn(text, dayFirstLayouts); ok && (c.dayFirst || !c.monthFirst) {
		readings = append(readings, days)
	}
	if days, ok := daysIn(text, monthFirstLayouts); ok && (c.monthFirst || !c.dayFirst) {
		readings = append(readings, days)
	}
	switch len(slices.Compact(slices.Clone(readings))) {
	case 0:
		return 0, t.Errorf(row, column, "%s is not a date; write it as 2024-05-06", table.Quote(text))
	case 2:
		return 0, t.Errorf(row, column, "%s could be %s or %s; write the dates with the year first",
			table.Quote(text), formatDate(readings[0]), formatDate(readings[1]))
	}
	return readings[0], nil
}
