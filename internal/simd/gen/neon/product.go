package neon

import "slices"

// finish stores the totals, added to what is there if the argument keep is true.
func (f *function) finish(totals [][]vector, dst matrix, t tile) {
	f.when("keep", func() {
		f.eachRow(dst, t.height, t.i, t.j, func(r int, p integer) {
			f.pairwise(fadd, totals[r], totals[r], f.read(fixed, t.width, p))
		})
	})
	f.eachRow(dst, t.height, t.i, t.j, func(r int, p integer) { f.write(fixed, totals[r], t.width, p) })
}

// finishSigned is finish, with the totals negated if the argument subtract is true.
func (f *function) finishSigned(totals [][]vector, dst matrix, t tile) {
	f.when("subtract", func() {
		for _, v := range slices.Concat(totals...) {
			f.negate(v)
		}
	})
	f.finish(totals, dst, t)
}

// A column walks along a few rows of a matrix at once.
type column struct {
	rows         []integer
	offset, step integer // in bytes
}

func (f *function) firstColumn(m matrix, step integer, t tile) column {
	return column{f.rows(m, t.height, t.i), f.copied(zero), step}
}

func (f *function) next(c column) { f.emit("ADD %v, %v", c.step, c.offset) }

// rankOne accumulates count products of a column of a and a row of b, and leaves a and b past them.
func (f *function) rankOne(o operation, totals [][]vector, width int, count integer, a column, b matrix) {
	f.repeat(count, func() {
		bs, xs := f.read(fixed, width, b.base), f.vectors(3)
		for r, row := range totals {
			f.eachByLane(o, row, bs, f.loadAt(xs[r%len(xs)], a.rows[r], a.offset))
		}
		f.next(a)
		f.emit("ADD %v, %v", b.stride, b.base)
	})
}

func product(f *function) {
	m, k, n := f.size("m"), f.size("k"), f.size("n")
	dst, a, aCol, b := f.matrix("dst", "ldd"), f.matrix("a", "aRow"), f.stride("aCol"), f.matrix("b", "ldb")
	body := func(t tile) {
		totals := f.zeros(t.height, vectorsFor(t.width))
		free := f.scope()
		f.rankOne(fmla, totals, t.width, k, f.firstColumn(a, aCol, t), matrix{f.element(b.base, t.j), b.stride})
		free()
		f.finishSigned(totals, dst, t)
	}
	// One row needs wider tiles, to have enough accumulators.
	f.ifOne(m,
		func() { f.tiles(upTo(m, 1), upTo(n, slices.Concat([]int{24, 16}, panelWidths)...), body) },
		func() { f.tiles(upTo(m, 6, 4, 2, 1), upTo(n, panelWidths...), body) })
}

// sumLanes returns the sum of each vector's lanes, two to a vector. It destroys vs.
func (f *function) sumLanes(vs []vector) (sums []vector) {
	for pair := range slices.Chunk(vs, 2) {
		f.do(faddp, pair[0], pair[0], pair[len(pair)-1])
		sums = append(sums, pair[0])
	}
	return sums
}

func dots(f *function) {
	m, k, n := f.size("m"), f.size("k"), f.size("n")
	dst, a, b := f.matrix("dst", "ldd"), f.matrix("a", "lda"), f.matrix("b", "ldb")
	body := func(t tile) {
		totals := f.zeros(t.height, t.width)
		free := f.scope()
		as, bs := f.rows(a, t.height, t.i), f.rows(b, t.width, t.j)
		f.sweep(k, []int{4, 2, 1}, func(count int) {
			xs, ys := f.readEach(advancing, count, as), f.readEach(advancing, count, bs)
			for v := range vectorsFor(count) {
				for r, row := range totals {
					for c, total := range row {
						f.do(fmla, total, xs[r][v], ys[c][v])
					}
				}
			}
		})
		free()
		for r, row := range totals {
			totals[r] = f.sumLanes(row)
		}
		f.finishSigned(totals, dst, t)
	}
	f.ifOne(m,
		func() { f.tilesByRows(upTo(m, 1), upTo(n, 8, 4, 2, 1), body) },
		func() { f.tilesByRows(upTo(m, 4, 2, 1), upTo(n, 4, 2, 1), body) })
}

// transpose takes eight rows at a time, so that it writes whole cache lines.
func transpose(f *function) {
	m, n := f.size("m"), f.size("n")
	dst, a := f.matrix("dst", "ldd"), f.matrix("a", "lda")
	f.blocks(upTo(m, 8, 4, 2, 1), func(i integer, height int) {
		rows, to := f.rows(a, height, i), f.element(dst.base, i)
		f.sweep(n, []int{4, 2, 1}, func(count int) {
			grid, zipped := f.readEach(advancing, count, rows), f.vectors(vectorsFor(height))
			for c := range count {
				for v, result := range zipped {
					f.do([]operation{zip1, zip2}[c%2], result, grid[2*v][c/2], grid[min(2*v+1, height-1)][c/2])
				}
				f.write(fixed, zipped, height, to)
				f.emit("ADD %v, %v", dst.stride, to)
			}
		})
	})
}
