package experiment

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

// load reads a file with the objective y, and a pool unless that is empty.
func load(t *testing.T, file, pool string, specs ...string) (*Experiment, error) {
	t.Chdir(t.TempDir())
	r := Request{Path: "f.csv", Goal: Goal{Column: "y"}}
	testenv.Must(t, os.WriteFile(r.Path, []byte(file), 0o600))
	if pool != "" {
		r.Pool = "pool.csv"
		testenv.Must(t, os.WriteFile(r.Pool, []byte(pool), 0o600))
	}
	for _, spec := range specs {
		p, err := ParseParam(spec)
		testenv.Must(t, err)
		r.Params = append(r.Params, p)
	}
	return Load(r)
}

// summary lists the parameters, the results and the number of pending rows and candidates.
func summary(e *Experiment) string {
	var results []float64
	for _, trial := range e.Trials {
		results = append(results, trial.Outcome.Value)
	}
	return fmt.Sprint(e.Params, results, len(e.Pending), len(e.Candidates))
}

func TestLoad(t *testing.T) {
	for name, c := range map[string]struct{ file, pool, specs, want, note string }{
		"states": {file: "x,y\n0.5,1\n1,\n2,Failed\n3,nan\n4,-inf\n5\n", want: "[x=0.5:5] [1 NaN NaN NaN] 2 0"},
		"kinds": {file: "n,r,k,y\n1,1e-4,b,1\n2.0,1e-3,a,2\n3,0.01,a,3\n3,1,b,4\n",
			want: "[n=1:3:int r=0.0001:1:log k=a,b] [1 2 3 4] 0 0", note: "assuming --param n=1:3:int --param r="},
		"spellings": {file: "k,y\nTea,1\ntea,2\ntea.,3\ntea,4\nmilk,5\n", want: "[k=milk,tea] [1 2 3 4 5] 0 0", note: `"Tea" is taken as "tea"`},
		"bookkeeping": {file: ",Run,when,x,y,Notes,spare\n0,1,2024-03-01,0.5,1,,\n1,2,2024-03-02,1.5,2,fine,\n,Total,,2,3,,\n",
			want: "[x=0.5:1.5] [1 2] 0 0", note: "holds dates"},
		"mixture":               {file: "a,b,y\n0,100,1\n20,80,2\n33,66,3\n50,50,4\n100,0,5\n", want: "[a=0:100:int b=0:100:int] [1 2 3 4 5] 0 0", note: "add up to 100"},
		"gap":                   {file: "x,y\n1,1\n,1\n", want: "[x=1:1:int] [1] 0 0", note: `row 3, column "x": the cell is empty`},
		"pending gap":           {file: "x,z,y\n1,1,1\n2,,\n", want: "[x=1:2:int z=1:1:int] [1] 0 0", note: `row 3, column "z": the cell is empty`},
		"gap at the hottest":    {file: "T,z,y\n90,1.5,1\n90,2,2\n105,3,3\n120,,4\n", want: "[T=90:120:int z=1.5:3] [1 2 3] 0 0", note: "1 such row left out"},
		"condition on a choice": {file: "opt,m,y\nSGD,0.5,1\nadam,,2\nSGD,0.9,3\nadam,,4\nrms,,1\n", want: "[opt=SGD,adam,rms m=0.5:0.9] [1 2 3 4 1] 0 0", note: "--active 'm if opt=SGD'"},
		"nested conditions": {file: "k,p,d,y\nsvm,poly,2,1\ntree,,,2\nsvm,rbf,,3\ntree,,,4\nsvm,poly,4,5\nsvm,rbf,,6\ntree,,,7\n",
			want: "[k=svm,tree p=poly,rbf d=2:4:int] [1 2 3 4 5 6 7] 0 0", note: "--active 'p if k=svm' --active 'd if p=poly'"},
		"mixture and more": {file: "T,a,b c,d,y\n9,0,0.5,0.5,1\n3,1,0,0,2\n4,0.2,0.7,0.1,3\n9,0.33,0.33,0.33,1\n5,0.5,0.5,0,5\n",
			want: "[T=3:9:int a=0:1 b c=0:0.7 d=0:0.5] [1 2 3 1 5] 0 0", note: `--require 'a + "b c" + d = 1'`},
		"lone sweep":         {file: "x,k,y\n1,a,1\n2,a,5\n3,a,4\n4,a,2\n", want: "[x=1:4:int k=a] [1 5 4 2] 0 0"},
		"counter with a gap": {file: "Versuch,x,y\n49,0.5,1\n50,2,5\n51,1,4\n53,2,2\n54,1,3\n", want: "[x=0.5:2] [1 5 4 2 3] 0 0", note: "counts the rows"},
		"doubling sizes":     {file: "batch,y\n4,1\n16,2\n32,3\n64,3\n512,1\n", want: "[batch=4:512:int:log] [1 2 3 3 1] 0 0"},
		"written dates":      {file: "when,x,y\n1 May 2024,0.5,1\n\"May 3, 2024\",2,2\n", want: "[x=0.5:2] [1 2] 0 0", note: "holds dates"},
		"two units":          {file: "C,K,y\n20,293.15,1\n35,308.15,2\n50,323.15,4\n90,363.15,3\n", want: "[C=20:90:int] [1 2 4 3] 0 0", note: `"K" follows from "C"`},
		"factorial":          {file: "a,b,y\np,u,1\np,v,2\nq,u,3\nq,v,5\np,u,1\nq,v,4\n", want: "[a=p,q b=u,v] [1 2 3 5 1 4] 0 0"},
		"states of a tuner": {file: "number,y,params_x,params_k,state\n0,1,0.5,a,COMPLETE\n1,9,2,a,PRUNED\n2,,1,b,RUNNING\n3,,1.5,a,FAIL\n4,,,,WAITING\n",
			want: "[params_x=0.5:1.5 params_k=a,b] [1 NaN] 1 0", note: "1 row pruned"},
		"none among numbers":  {file: "param_depth,params,y\n3,x,1\nNone,z,2\n", want: "[param_depth=3,None] [1 2] 0 0"},
		"mostly to do":        {file: "x,y\n0.5,1\n1,TODO\n2,todo\n3,tbd\n", want: "[x=0.5:3] [1] 3 0", note: "add --candidates f.csv"},
		"log with a state":    {file: "state,param_a,params,y,kgopt_failure\nrunning,1,p,1,\npruned,2,q,2,\n", want: "[state=pruned,running param_a=1:2:int params=p,q] [1 2] 0 0"},
		"total below choices": {file: "k,y\na,1\nb,2\na,4\nTotal,7\n", want: "[k=a,b] [1 2 4] 0 0", note: "as a summary"},
		"a choice named max":  {file: "k,y\na,1\nb,2\na,4\nmax,6\n", want: "[k=a,b,max] [1 2 4 6] 0 0"},
		"units":               {file: "x,y\n1/s,kg\n0.5,1\n1,2\n", want: "[x=0.5:1] [1 2] 0 0", note: "row 2 has no numbers"},
		"footer":              {file: "x,y\n0.5,1\n1,2\nExported on Monday,\n", want: "[x=0.5:1] [1 2] 0 0", note: "row 4 is skipped"},
		"lone choice":         {file: "k,y,notes\na,1,good\nb,,\n", want: "[k=a,b] [1] 1 0"},
		"numbered ahead":      {file: "run,x,y\n1,7,1\n2,,\n", specs: "x=0:1", want: "[x=0:1] [1] 0 0"},
		"other choice":        {file: "k,y\nA,1\nc,2\n", specs: "k=a,b", want: "[k=a,b] [1] 0 0", note: `row 3, column "k": "c" is not among`},
		"number choices":      {file: "k;y\n0,50;1\n2,0;2\n", specs: "k=0.5,2", want: "[k=0.5,2] [1 2] 0 0"},
		"pool widens":         {file: "x,y\n0.5,1\n", pool: "Stock\nlabel;X\nmm;mm\na;0,25\nb;2\nc;2\n", want: "[x=0.25:2] [1] 0 2"},
		"pool alone":          {pool: "x,k,y\n0.5,a,9\n1,b,9\n", want: "[x=0.5:1 k=a,b] [] 0 2"},
		"moved log":           {file: "c,Kgopt failure,y,x\n3,,1,0.5\n,oops,failed,1\n", want: "[x=0.5:1] [1 NaN] 0 0"},
		"adopted log":         {file: "x,k,who,y,kgopt_failure,c\n0.5,1,me,1,,3\n1,auto,,2,,4\n", want: "[x=0.5:1 k=1,auto] [1 2] 0 0"},
	} {
		t.Run(name, func(t *testing.T) {
			e, err := load(t, c.file, c.pool, strings.Fields(c.specs)...)
			testenv.Must(t, err)
			if got, notes := summary(e), strings.Join(e.Notes, "\n"); got != c.want || !strings.Contains(notes, c.note) {
				t.Errorf("got %s, want %s; notes:\n%s", got, c.want, notes)
			}
		})
	}
}

func TestLoadNamesRowAndColumn(t *testing.T) {
	for _, c := range []struct{ file, pool, specs, want string }{
		{file: "x,y\n1,1\n2,#DIV/0!\n", want: `row 3, column "y"`},
		{file: "k,y\na,1\n#REF!,2\nb,3\n", want: `row 3, column "k": "#REF!" is a spreadsheet's error`},
		{file: "k,y\na,1\n#N/A,2\n", specs: "k=a,b", want: `row 3, column "k": "#N/A" is a spreadsheet's error`},
		{file: "k,y\na,1\n", pool: "k,note\nb,\n#NAME?,\n", want: `pool.csv: row 3, column "k"`},
		{file: "x,y\n1,n/a\n2,1\n", want: `row 2, column "y"`},
		{file: "x,y\n1,1\nca. 2,1\n", want: `row 3, column "x"`},
		{file: "x,y\n1 g,1\n2 g,1\n", want: `row 2, column "x"`},
		{file: "x,y\n1.5,1\n", specs: "x=0:2:int", want: `row 2, column "x"`},
		{file: "x,y\n0,1\n", specs: "x=1:2:log", want: `row 2, column "x"`},
		{file: "k,y\nco,1\n", specs: "k=Co,CO", want: `row 2, column "k"`},
		{file: "x,x,y\n1,2,3\n", specs: "x=0:1", want: "both match"},
		{file: "x,y\n1,1\n", pool: "x\n1\n2..\n", want: `pool.csv: row 3, column "x"`},
		{file: "x,y\n1,1\n", pool: "x\n5\n", specs: "x=0:1", want: "no candidate"},
	} {
		if _, err := load(t, c.file, c.pool, strings.Fields(c.specs)...); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: got %v, want %s", c.file, err, c.want)
		}
	}
}

// TestMeasuredData reads other people's files in place.
func TestMeasuredData(t *testing.T) {
	dir := os.Getenv("KGOPT_MEASURED_DATA")
	if dir == "" {
		t.Skip("set KGOPT_MEASURED_DATA to a folder with the tables from PV-Lab/Benchmarking that this test names")
	}
	for _, c := range []struct {
		file, objective string
		params, rows    int
	}{{"crossed-barrel.csv", "toughness", 4, 1800}, {"perovskite.csv", "instability index", 3, 139}, {"autoam.csv", "Score", 4, 100}} {
		e, err := Load(Request{Path: filepath.Join(dir, c.file), Goal: Goal{Column: c.objective}})
		testenv.Must(t, err)
		if len(e.Params) != c.params || len(e.Successes()) != c.rows {
			t.Errorf("%s: %d rows, %v", c.file, len(e.Successes()), e.Notes)
		}
	}
}
