package neon

// The exponents below which correlations are zero; package simd has the same.
const (
	rbfCutoff    = 345
	maternCutoff = 355
)

// distances fills dst with what profile makes of the squared distances, a row
// of a tile at a time. The row has count elements, and goes to the address to.
func (f *function) distances(heights []int, profile func(r2 []vector, count int, to, dst integer) []vector) {
	m, n, d := f.size("m"), f.size("n"), f.size("d")
	a, bT := f.matrix("a", "d"), f.matrix("bT", "n")
	dst := matrix{f.pointer("dst"), bT.stride}
	f.tiles(upTo(m, heights...), upTo(n, panelWidths...), func(t tile) {
		r2 := f.zeros(t.height, vectorsFor(t.width))
		free := f.scope()
		points, b := f.rows(a, t.height, t.i), f.element(bT.base, t.j)
		f.repeat(d, func() {
			bs := f.read(fixed, t.width, b)
			x, differences := f.vector(), f.vectors(len(bs))
			f.emit("ADD %v, %v", bT.stride, b)
			for r, totals := range r2 {
				f.broadcastNext(x, points[r])
				f.each(fsub, differences, bs, x)
				f.pairwise(fmla, totals, differences, differences)
			}
		})
		free()
		f.eachRow(dst, t.height, t.i, t.j, func(r int, to integer) {
			f.write(fixed, profile(r2[r], t.width, to, dst.base), t.width, to)
		})
	})
}

func squaredDistances(f *function) {
	f.distances([]int{4, 2, 1}, func(r2 []vector, _ int, _, _ integer) []vector { return r2 })
}

func rbf(f *function) {
	table := f.expTable()
	f.distances([]int{3, 1}, func(r2 []vector, _ int, _, _ integer) []vector {
		ys := f.decay(r2, 0.5, table)
		f.flush(ys, r2, 2*rbfCutoff)
		return ys
	})
}

func matern(f *function) {
	table := f.expTable()
	f.distances([]int{2, 1}, func(ss []vector, _ int, _, _ integer) []vector {
		f.maternDistance(ss)
		ys, terms := f.decay(ss, 1, table), f.vectors(len(ss))
		f.eachByLane(fmul, terms, ss, f.factor(1.0/3))
		f.each(fadd, terms, terms, f.constant(1))
		f.pairwise(fmul, terms, terms, ss)
		f.pairwise(fmla, ys, ys, terms)
		f.flush(ys, ss, maternCutoff)
		return ys
	})
}

func maternChain(f *function) {
	factors := []integer{f.pointer("k"), f.pointer("upstream")}
	f.distances([]int{4, 2, 1}, func(ss []vector, count int, to, dst integer) []vector {
		f.maternDistance(ss)
		f.each(fmin, ss, ss, f.constant(maternCutoff))
		ys, divisors := f.vectors(len(ss)), f.vectors(len(ss))
		f.each(fadd, divisors, ss, f.constant(1))
		f.eachByLane(fmul, ys, divisors, f.factor(-5.0/6))
		f.pairwise(fmul, ss, ss, ss)
		f.eachByLane(fmla, divisors, ss, f.factor(1.0/3))
		f.pairwise(fdiv, ys, ys, divisors)
		offset, from := f.integer(), f.integer()
		f.emit("SUB %v, %v, %v", dst, to, offset)
		for _, factor := range factors {
			f.emit("ADD %v, %v, %v", offset, factor, from)
			f.load(ss, count, from, 0)
			f.pairwise(fmul, ys, ys, ss)
		}
		return ys
	})
}

// maternDistance turns r² into √(5r²).
func (f *function) maternDistance(xs []vector) {
	f.eachByLane(fmul, xs, xs, f.factor(5))
	for _, x := range xs {
		f.sqrt(x)
	}
}

// flush zeroes y where x is above the bound, which a NaN is not. It destroys xs.
func (f *function) flush(ys, xs []vector, bound float64) {
	f.each(fcmgt, xs, xs, f.constant(bound))
	f.pairwise(andNot, ys, ys, xs)
}

func adjointA(f *function) {
	m, n, d := f.size("m"), f.size("n"), f.size("d")
	a, bT := f.matrix("a", "d"), f.matrix("bT", "n")
	dst, w := matrix{f.pointer("dst"), a.stride}, matrix{f.pointer("w"), bT.stride}
	f.tilesByRows(upTo(m, 2, 1), upTo(d, 6, 4, 2, 1), func(t tile) {
		totals, points := f.zeros(t.height, t.width), make([][]vector, t.height)
		for r := range points {
			points[r] = f.vectors(t.width)
		}
		f.eachRow(a, t.height, t.i, t.j, func(r int, p integer) {
			for _, x := range points[r] {
				f.broadcastNext(x, p)
			}
			f.emit("SUB $%d, %v", t.width*word, p)
		})
		weights, coordinates := f.rows(w, t.height, t.i), f.rows(bT, t.width, t.j)
		f.sweep(n, []int{4, 2, 1}, func(count int) {
			ws, difference := f.readEach(advancing, count, weights), f.vector()
			for c, p := range coordinates {
				free := f.scope()
				for v, b := range f.read(advancing, count, p) {
					for r := range totals {
						f.do(fsub, difference, points[r][c], b)
						f.do(fmla, totals[r][c], difference, ws[r][v])
					}
				}
				free()
			}
		})
		f.eachRow(dst, t.height, t.i, t.j, func(r int, p integer) {
			sums := f.sumLanes(totals[r])
			f.pairwise(fadd, sums, sums, sums)
			f.write(fixed, sums, t.width, p)
		})
	})
}

func adjointBT(f *function) {
	m, n, d := f.size("m"), f.size("n"), f.size("d")
	a, bT := f.matrix("a", "d"), f.matrix("bT", "n")
	dst, w := matrix{f.pointer("dst"), bT.stride}, f.pointer("w")
	f.tiles(upTo(d, 3, 2, 1), upTo(n, panelWidths...), func(t tile) {
		totals := f.zeros(t.height, vectorsFor(t.width))
		free := f.scope()
		points := f.readRows(bT, t)
		weights, coordinates, gap := f.element(w, t.j), f.element(a.base, t.i), f.integer()
		f.emit("SUB $%d, %v, %v", t.height*word, a.stride, gap)
		f.repeat(m, func() {
			ws, x, difference := f.read(fixed, t.width, weights), f.vector(), f.vector()
			for c, row := range totals {
				f.broadcastNext(x, coordinates)
				for v, total := range row {
					f.do(fsub, difference, points[c][v], x)
					f.do(fmla, total, difference, ws[v])
				}
			}
			f.emit("ADD %v, %v", bT.stride, weights)
			f.emit("ADD %v, %v", gap, coordinates)
		})
		free()
		for _, row := range totals {
			f.pairwise(fadd, row, row, row)
		}
		f.finish(totals, dst, t)
	})
}
