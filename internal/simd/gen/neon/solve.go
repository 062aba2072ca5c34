package neon

// substitute solves for many right-hand sides, one to a lane.
func substitute(f *function) {
	rows, n := dimension{f.size("from"), f.size("to"), []int{6, 4, 2, 1}}, f.size("n")
	p, triangle, tCol := f.matrixFrom("p", "pAt", "ldp"), f.matrixFrom("t", "tAt", "tRow"), f.stride("tCol")
	f.tiles(rows, upTo(n, panelWidths...), func(t tile) {
		xs := f.readRows(p, t)
		coefficients, solved := f.firstColumn(triangle, tCol, t), f.element(p.base, t.j)
		f.rankOne(fmls, xs, t.width, t.i, coefficients, matrix{solved, p.stride})
		c := f.vector()
		for r, x := range xs {
			f.divide(x, f.loadAt(c, coefficients.rows[r], coefficients.offset).vector)
			f.write(fixed, x, t.width, solved)
			for below := r + 1; below < t.height; below++ {
				f.eachByLane(fmls, xs[below], x, f.loadAt(c, coefficients.rows[below], coefficients.offset))
			}
			if r+1 < t.height {
				f.next(coefficients)
				f.emit("ADD %v, %v", p.stride, solved)
			}
		}
	})
}

// matrixFrom is matrix for one that starts at the named index.
func (f *function) matrixFrom(name, first, ld string) matrix {
	m := f.matrix(name, ld)
	defer f.scope()()
	f.emit("ADD %v, %v", f.stride(first), m.base)
	return m
}

// divide multiplies by the reciprocal, which can start before xs are known. It destroys the pivot.
func (f *function) divide(xs []vector, pivot vector) {
	f.emit("FDIVD %v, %v, %[1]v", pivot, f.constant(1))
	f.eachByLane(fmul, xs, xs, lane{pivot, 0})
}

// With one right-hand side each unknown waits for the one before. So forward and
// backward solve for a group at a time in the low lanes, with vectors for the rest.
const group = 4

// coefficient returns element c of a row, in a new register.
func (f *function) coefficient(row integer, c int) vector {
	v := f.vectors(1)
	f.load(v, 1, row, c)
	return v[0]
}

func forward(f *function) {
	n, b, l := f.size("n"), f.pointer("b"), f.matrix("l", "ldl")
	// Only the last group is short, so all start at a multiple of group.
	f.blocks(upTo(n, group, 3, 2, 1), func(i integer, height int) {
		rows, x := f.rows(l, height, i), f.copied(b)
		totals := f.zeros(height, vectorsFor(group))
		f.sweep(i, []int{group}, func(count int) {
			xs := f.read(advancing, count, x)
			for r, ls := range f.readEach(advancing, count, rows) {
				f.pairwise(fmla, totals[r], ls, xs)
			}
		})
		ys := make([]vector, height)
		for r, total := range totals {
			ys[r] = f.coefficient(x, r)
			f.do(fadd, total[0], total[0], total[1])
			f.do(fsub, ys[r], ys[r], f.sumLanes(total[:1])[0])
		}
		for c, y := range ys {
			f.divide(ys[c:c+1], f.coefficient(rows[c], c))
			for r := c + 1; r < height; r++ {
				f.do(fmls, ys[r], f.coefficient(rows[r], c), y)
			}
		}
		f.writeGroup(ys, x)
	})
}

// writeGroup stores the low lanes of xs. A whole group goes as vectors, which is how
// it is read next: a load that spans several recent stores would wait for them.
func (f *function) writeGroup(xs []vector, p integer) {
	if len(xs) < group {
		for r := range xs {
			f.transfer(true, fixed, xs[r:], 1, p, r)
		}
		return
	}
	f.do(zip1, xs[0], xs[0], xs[1])
	f.do(zip1, xs[2], xs[2], xs[3])
	f.write(fixed, []vector{xs[0], xs[2]}, group, p)
}

func backward(f *function) {
	i, b, l := f.size("n"), f.pointer("b"), f.matrix("l", "ldl")
	// step solves for the unknowns just before i, and takes them out of the others.
	step := func(height int) {
		f.emit("SUB $%d, %v", height, i)
		rows, y := f.rows(l, height, i, i), f.element(b, i)
		xs := make([]vector, height)
		for r := range xs {
			xs[r] = f.coefficient(y, r)
		}
		for r := height - 1; r >= 0; r-- {
			f.divide(xs[r:r+1], f.coefficient(rows[r], r))
			for c := r - 1; c >= 0; c-- {
				f.do(fmls, xs[c], f.coefficient(rows[r], c), xs[r])
			}
		}
		f.writeGroup(xs, y)
		// The nearest come first, so that the next group can start while the rest are done.
		f.sweep(i, []int{group}, func(count int) {
			ys, ls := f.read(receding, count, y), f.readEach(receding, count, rows)
			for r := height - 1; r >= 0; r-- {
				f.eachByLane(fmls, ys, ls[r], lane{xs[r], 0})
			}
			f.write(fixed, ys, count, y)
		})
	}
	// The last group is the short one, so that all start at a multiple of group.
	short := f.integer()
	f.emit("AND $%d, %v, %v", group-1, i, short)
	for height := 1; height < group; height++ {
		f.emit("CMP $%d, %v", height, short)
		f.unless("BNE", func() { step(height) })
	}
	f.sweep(i, []int{group}, step)
}
