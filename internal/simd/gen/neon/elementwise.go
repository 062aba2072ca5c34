package neon

var streamSteps = []int{16, 8, 4, 2, 1}

// reduce returns the total that accumulate gathers, over the length of x.
func (f *function) reduce(accumulate func(totals []vector, count int)) {
	totals := f.zeros(1, vectorsFor(streamSteps[0]))[0]
	f.sweep(f.length("x"), streamSteps, func(count int) { accumulate(totals[:vectorsFor(count)], count) })
	for half := len(totals) / 2; half > 0; half /= 2 {
		f.pairwise(fadd, totals[:half], totals, totals[half:])
	}
	f.do(faddp, totals[0], totals[0], totals[0])
	f.emit("FMOVD %v, %s", totals[0], f.argument("ret", ""))
}

func dot(f *function) {
	x, y := f.pointer("x"), f.pointer("y")
	f.reduce(func(totals []vector, count int) {
		f.pairwise(fmla, totals, f.read(advancing, count, x), f.read(advancing, count, y))
	})
}

func sum(f *function) {
	x := f.pointer("x")
	f.reduce(func(totals []vector, count int) { f.pairwise(fadd, totals, totals, f.read(advancing, count, x)) })
}

// stream fills dst with what compute makes of the elements of x. They go to dst's address.
func (f *function) stream(steps []int, compute func(xs []vector, count int, dst integer) []vector) {
	dst, x := f.pointer("dst"), f.pointer("x")
	f.sweep(f.length("dst"), steps, func(count int) {
		f.write(advancing, compute(f.read(advancing, count, x), count, dst), count, dst)
	})
}

func axpy(f *function) {
	scale := f.scalar("scale")
	f.stream(streamSteps, func(xs []vector, count int, dst integer) []vector {
		ys := f.read(fixed, count, dst)
		f.eachByLane(fmla, ys, xs, scale)
		return ys
	})
}

func affine(f *function) {
	scale, shift := f.scalar("scale"), f.scalar("shift").vector
	f.do(zip1, shift, shift, shift)
	f.stream(streamSteps, func(xs []vector, _ int, _ integer) []vector {
		ys := f.vectors(len(xs))
		for _, y := range ys {
			f.move(y, shift)
		}
		f.eachByLane(fmla, ys, xs, scale)
		return ys
	})
}

// binary emits dst = compute(x, y), which leaves its result in xs.
func (f *function) binary(compute func(xs, ys []vector)) {
	y := f.pointer("y")
	f.stream(streamSteps, func(xs []vector, count int, _ integer) []vector {
		compute(xs, f.read(advancing, count, y))
		return xs
	})
}

func arithmetic(o operation) func(*function) {
	return func(f *function) {
		f.binary(func(xs, ys []vector) { f.pairwise(o, xs, xs, ys) })
	}
}

func rbfChain(f *function) {
	f.binary(func(xs, ys []vector) {
		f.eachByLane(fmul, xs, xs, f.factor(-0.5))
		f.pairwise(fmul, xs, xs, ys)
	})
}
