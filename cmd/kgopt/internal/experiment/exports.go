package experiment

import (
	"slices"
	"strings"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// A prefixedExport is another tuner's table, in which a prefix marks the parameters.
type prefixedExport struct {
	tool, prefix string
	witnesses    []string // other columns, of which it has one
}

var prefixedExports = []prefixedExport{
	{"Optuna", "params_", []string{"state", "datetime_start", "number"}},
	{"scikit-learn", "param_", []string{
		"params", "mean_fit_time", "rank_test_score", "std_test_score", "split0_test_score",
	}},
	{"MLflow", "params.", []string{"run_id", "experiment_id"}},
	{"Ray Tune", "config/", []string{"trial_id", "training_iteration"}},
}

// A plainExport is another tuner's table that lists parameters and results under their own names.
type plainExport struct {
	tool         string
	witnesses    []string // columns, of which it has all
	own          []string // the tool's further columns
	ownPrefix    string
	resultsFirst bool // the results stand to the left of the parameters
	gradual      bool // a run logs as it goes, so an unfinished row may hold anything so far
}

var axColumns = []string{
	"trial_status", "status", "generation_node", "generation_method", "is_feasible",
	"fail_reason", "failure_reason", "status_reason", "reason",
}

var plainExports = []plainExport{
	{tool: "Ax", witnesses: []string{"trial_index", "arm_name", "status"}, own: axColumns},
	{tool: "Ax", witnesses: []string{"trial_index", "arm_name"}, own: axColumns, resultsFirst: true},
	{tool: "MLflow", witnesses: []string{"Run ID", "Source Type"}, gradual: true,
		own: []string{"Start Time", "Duration", "Name", "Source Name", "User", "Status"}},
	{tool: "Xopt", witnesses: []string{xoptError}, ownPrefix: "xopt_"},
	{tool: "Xopt", witnesses: []string{"xopt_runtime"}, ownPrefix: "xopt_"},
}

// xoptError is the column in which Xopt marks a failed row as true.
const xoptError = "xopt_error"

func (s *sheet) findPlainExport() *plainExport {
	for i, x := range plainExports {
		if !slices.ContainsFunc(x.witnesses, func(name string) bool { return !s.has(name) }) {
			return &plainExports[i]
		}
	}
	return nil
}

func hasPrefix(name, prefix string) bool {
	return strings.HasPrefix(strings.ReplaceAll(table.Key(name), " ", "_"), prefix)
}

// owns tells whether the tool adds a column of this name. pandas adds the one without a name.
func (x *plainExport) owns(name string) bool {
	return name == "" || strings.HasPrefix(name, "Unnamed: ") || matchesAny(slices.Concat(x.witnesses, x.own), name) ||
		x.ownPrefix != "" && hasPrefix(name, x.ownPrefix)
}

// exported returns those of the columns that are parameters of a known export, or else all.
func (r Request) exported(s *sheet, columns []int) ([]int, error) {
	names := s.Names()
	for _, x := range prefixedExports {
		marked := slices.DeleteFunc(slices.Clone(columns), func(column int) bool {
			return !hasPrefix(names[column], x.prefix)
		})
		if len(marked) > 0 && (!s.isLog || s.states != nil) && slices.ContainsFunc(x.witnesses, s.has) {
			s.Notef("this looks like a table from %s, so only the %s* columns are parameters", x.tool, x.prefix)
			s.isExport = true
			return marked, nil
		}
	}
	if s.export == nil {
		return slices.DeleteFunc(columns, func(column int) bool { return slices.Contains(s.states, column) }), nil
	}
	s.isExport = true
	s.Notef("this looks like a table from %s, so its own columns are not parameters", s.export.tool)
	columns = slices.DeleteFunc(columns, func(column int) bool {
		return s.export.owns(names[column]) && !r.named(names[column])
	})
	return r.settingsOfExport(s, s.withoutBookkeeping(columns, nil, r.named))
}
