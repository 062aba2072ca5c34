package experiment

import (
	"bytes"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/table"
)

// LoadContent is Load for files that are in memory, which the request's Path and Pool only name.
// It returns the data's table too. The notes leave it to the caller to show an assumed space.
func LoadContent(r Request, content, poolContent []byte) (*Experiment, *table.Table, error) {
	if err := r.checkNames(); err != nil {
		return nil, nil, err
	}
	opts := r.tableOptions()
	opts.Sheet = r.Sheet
	t, err := table.Parse(r.Path, content, opts)
	if err != nil {
		return nil, nil, err
	}
	data, err := r.bindOutputs(t)
	if err != nil {
		return nil, nil, err
	}
	var pool *sheet
	if poolContent != nil {
		pool, opts = &sheet{mayLackContext: true}, r.tableOptions(data.Names()...)
		opts.Sheet = r.PoolSheet
		if pool.Table, err = table.Parse(r.Pool, poolContent, opts); err != nil {
			return nil, nil, err
		}
	}
	e := &Experiment{Request: r, Exists: true, assumed: len(r.Params) == 0}
	e.ownPool = pool != nil && bytes.Equal(content, poolContent) && r.Sheet == r.PoolSheet
	err = e.read(data, pool)
	e.gatherNotes(t, pool)
	return e, t, err
}
