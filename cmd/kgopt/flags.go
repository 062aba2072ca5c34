package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/kgopt/kgopt"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

const paramHelp = `A SPEC is one of
  name=LO:HI           a number from LO to HI
  name=LO:HI:log       the same on a log scale
  name=LO:HI:int       a whole number
  name=LO:HI:int:log   the same on a log scale
  name=LO:HI:STEP      LO plus a whole number of steps
  name=a,b,c           one of these choices`

const inferHelp = `With no --param, the other columns are the parameters, with ranges taken from
the data. With --param, other columns are left alone.` + "\n\n" + paramHelp

const defaultMethod = "one-shot-hybrid"

// studyFlags are the flags that every command takes.
type studyFlags struct {
	cmd                        *cobra.Command
	goals                      goalFlags
	ordered, conditions, rules []string
	fidelity, cost             string
	params, constraints        []string
	ignore                     []string
	pool                       string
	sheet, poolSheet           string
	realAtLow                  bool
	method                     oneOf
	size                       int
	plain                      bool
	seed                       uint64
	device                     oneOf
	threads                    int
	encoding                   string
	decimal                    oneOf
}

// addStudyFlags registers the shared flags.
func addStudyFlags(cmd *cobra.Command) *studyFlags {
	f := &studyFlags{
		cmd:     cmd,
		method:  oneOf{defaultMethod, kgopt.Methods()},
		device:  oneOf{"cpu", []string{"cpu", "cuda", "gorgonia"}},
		decimal: oneOf{"", []string{"point", "comma"}},
	}
	flags := cmd.Flags()
	f.goals.register(cmd)
	flags.StringArrayVar(&f.params, "param", nil, "a parameter's `SPEC`; repeat for each")
	flags.StringArrayVar(&f.ordered, "ordered", nil, "the choices of parameter `NAME` have an order; may be repeated")
	flags.StringArrayVar(&f.rules, "require", nil, "a linear `RULE` between parameters, such as 'a + b + c = 100'; may be repeated")
	flags.StringArrayVar(&f.conditions, "active", nil, "a `CONDITION` on a parameter, such as 'momentum if opt=sgd'; may be repeated")
	flags.StringVar(&f.fidelity, "fidelity", "", "parameter `NAME` is the real thing at its upper end, and a cheaper approximation below")
	flags.BoolVar(&f.realAtLow, "real-at-low", false, "the fidelity is the real thing at its lower end, as a mesh size is")
	flags.StringVar(&f.cost, "cost", "", "column `COL` holds each experiment's cost (default: it grows with the fidelity)")
	flags.StringArrayVar(&f.constraints, "constraint", nil, "a `LIMIT` on a measured column, 'COL<=V' or 'COL>=V'; may be repeated")
	flags.StringArrayVar(&f.ignore, "ignore", nil, "do not take column `COL` as a parameter; may be repeated")
	flags.StringVar(&f.pool, "candidates", "", "choose only among the rows of `POOL`, a CSV file or a workbook")
	flags.StringVar(&f.poolSheet, "candidates-sheet", "", "read the candidates from sheet `NAME` (default: the one with the columns)")
	if cmd.Flag("log") == nil { // A log is never a workbook.
		flags.StringVar(&f.sheet, "sheet", "", "read sheet `NAME` of an .xlsx FILE (default: the one with the columns)")
	}
	f.method.register(cmd, "method", "the acquisition's `NAME`")
	flags.IntVar(&f.size, "size", 0, "`N` points or samples in a method's approximation (default: the method's own)")
	flags.BoolVar(&f.plain, "plain", false, "use a textbook Gaussian process, which discounts no value, and make no confirming suggestions")
	flags.Uint64Var(&f.seed, "seed", 0, "the same seed `N` and file give the same answer")
	f.device.register(cmd, "device", "the `DEVICE` that searches")
	flags.IntVar(&f.threads, "threads", 0, "use at most `N` threads (default: all cores)")
	flags.StringVar(&f.encoding, "encoding", "", "the files' encoding `NAME`, such as windows-1251 (default: detected)")
	f.decimal.register(cmd, "decimal", "the files' decimal `MARK`, where 1.234 is ambiguous")
	for _, name := range []string{"maximize", "minimize", "ignore", "noise-column", "ordered", "fidelity", "cost"} {
		complete(cmd, name, f.completeColumn(""))
	}
	for _, name := range []string{"param", "target", "threshold"} {
		complete(cmd, name, f.completeColumn("="))
	}
	return f
}

// request checks the flags that describe the experiment.
func (f *studyFlags) request(path string) (experiment.Request, error) {
	r := experiment.Request{
		Path:      path,
		Pool:      f.pool,
		Sheet:     f.sheet,
		PoolSheet: f.poolSheet,
		Ordered:   f.ordered,
		Rules:     f.rules,
		Fidelity:  table.Clean(f.fidelity),
		Cost:      table.Clean(f.cost),
		RealAtLow: f.realAtLow,
		Ignore:    f.ignore,
		Encoding:  f.encoding,
		Decimal:   map[string]byte{"point": '.', "comma": ','}[f.decimal.value],
	}
	if path == "" {
		return r, experiment.Misusef("the file's name is empty")
	}
	if err := f.goals.fill(&r); err != nil {
		return r, err
	}
	if f.realAtLow && r.Fidelity == "" {
		return r, experiment.Misusef("--real-at-low needs --fidelity")
	}
	if f.poolSheet != "" && f.pool == "" {
		return r, experiment.Misusef("--candidates-sheet needs --candidates")
	}
	if err := table.CheckEncoding(f.encoding); err != nil {
		return r, experiment.Misusef("--encoding: %v", err)
	}
	for _, spec := range f.params {
		p, err := experiment.ParseParam(spec)
		if err != nil {
			return r, err
		}
		r.Params = append(r.Params, p)
	}
	for _, spec := range f.conditions {
		c, err := experiment.ParseCondition(spec)
		if err != nil {
			return r, err
		}
		r.Conditions = append(r.Conditions, c)
	}
	for _, spec := range f.constraints {
		limit, err := experiment.ParseLimit(spec)
		if err != nil {
			return r, err
		}
		if !slices.Contains(r.Limits, limit) {
			r.Limits = append(r.Limits, limit)
		}
	}
	return r, nil
}

// options checks the flags that steer the search.
func (f *studyFlags) options() (kgopt.Options, error) {
	if f.threads < 0 || f.size < 0 {
		return kgopt.Options{}, experiment.Misusef("--threads and --size cannot be negative")
	}
	acquisition, err := kgopt.Method(f.method.value, f.size)
	if err != nil {
		return kgopt.Options{}, experiment.Misusef("--method: %v", err)
	}
	return kgopt.Options{Acquisition: acquisition, Plain: f.plain, Seed: f.seed, Threads: f.threads, Device: f.device.value}, nil
}

// oneOf is a flag with a fixed list of values.
type oneOf struct {
	value   string
	allowed []string
}

func (o *oneOf) String() string { return o.value }
func (o *oneOf) Type() string   { return "string" }

func (o *oneOf) Set(value string) error {
	if !slices.Contains(o.allowed, value) {
		return fmt.Errorf("choose from %s", strings.Join(o.allowed, ", "))
	}
	o.value = value
	return nil
}

func (o *oneOf) register(cmd *cobra.Command, name, usage string) {
	cmd.Flags().Var(o, name, usage+": "+strings.Join(o.allowed, ", "))
	complete(cmd, name, cobra.FixedCompletions(o.allowed, cobra.ShellCompDirectiveNoFileComp))
}

func complete(cmd *cobra.Command, flag string, f cobra.CompletionFunc) {
	// It fails only for a flag that is unknown or has its function already.
	_ = cmd.RegisterFlagCompletionFunc(flag, f)
}

// completeColumn offers the column names of the file on the command line.
func (f *studyFlags) completeColumn(suffix string) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, _ string) (names []string, directive cobra.ShellCompDirective) {
		if directive = cobra.ShellCompDirectiveNoFileComp; suffix != "" {
			directive |= cobra.ShellCompDirectiveNoSpace
		}
		if log := cmd.Flag("log"); log != nil {
			args = []string{log.Value.String()}
		}
		if len(args) == 0 {
			return nil, directive
		}
		data, _ := table.ReadFile(args[0])
		if t, err := table.Parse(args[0], data, table.Options{Encoding: f.encoding, Sheet: f.sheet}); err == nil {
			for _, name := range t.Names() {
				if name != "" && name == visible(name) {
					names = append(names, name+suffix)
				}
			}
		}
		return names, directive
	}
}

// oneFile accepts exactly one argument.
func oneFile(_ *cobra.Command, args []string) error {
	switch len(args) {
	case 0:
		return fmt.Errorf("name the CSV file or the workbook")
	case 1:
		return nil
	}
	return fmt.Errorf("expected one file and got %s; put quotes around a name with spaces, and repeat --param for each parameter", table.QuoteList(args))
}
