package neon

// This file holds arguments, addresses, loads and stores. A count of elements
// is even, or 1.

func (f *function) copied(source any) integer {
	r := f.integer()
	f.emit("MOVD %v, %v", source, r)
	return r
}

func (f *function) size(name string) integer    { return f.copied(f.argument(name, "")) }
func (f *function) pointer(name string) integer { return f.copied(f.argument(name, "_base")) }
func (f *function) length(name string) integer  { return f.copied(f.argument(name, "_len")) }

// stride returns the named argument, a count of elements, in bytes.
func (f *function) stride(name string) integer {
	r := f.size(name)
	f.emit("LSL $3, %v", r)
	return r
}

// scalar returns the named float64 argument.
func (f *function) scalar(name string) lane {
	v := f.vector()
	f.emit("FMOVD %s, %v", f.argument(name, ""), v)
	return lane{v, 0}
}

// element returns the address of element j from p.
func (f *function) element(p, j integer) integer {
	r := f.integer()
	f.emit("ADD %v<<3, %v, %v", j, p, r)
	return r
}

// A matrix is an address, and the bytes from one row to the next.
type matrix struct{ base, stride integer }

func (f *function) matrix(name, ld string) matrix { return matrix{f.pointer(name), f.stride(ld)} }

// row returns the address of row i, moved along by the columns given.
func (f *function) row(m matrix, i integer, columns ...integer) integer {
	r := f.integer()
	f.emit("MADD %v, %v, %v, %v", m.stride, m.base, i, r)
	for _, j := range columns {
		f.emit("ADD %v<<3, %v", j, r)
	}
	return r
}

// rows is like row, for count rows from i.
func (f *function) rows(m matrix, count int, i integer, columns ...integer) []integer {
	ps := []integer{f.row(m, i, columns...)}
	for r := 1; r < count; r++ {
		ps = append(ps, f.integer())
		f.emit("ADD %v, %v, %v", m.stride, ps[r-1], ps[r])
	}
	return ps
}

// eachRow calls body with the address of one row after another, from row i and column j.
func (f *function) eachRow(m matrix, count int, i, j integer, body func(r int, p integer)) {
	defer f.scope()()
	p := f.row(m, i, j)
	for r := range count {
		if r > 0 {
			f.emit("ADD %v, %v", m.stride, p)
		}
		free := f.scope()
		body(r, p)
		free()
	}
}

func vectorsFor(count int) int { return (count + 1) / 2 }

// Addressing modes, as suffixes of Go's mnemonics.
const (
	fixed     = ""
	advancing = ".P" // the pointer moves past the elements
	receding  = ".W" // the pointer first moves back over them; at most four
)

// transfer moves count elements between vs and memory, four to an instruction if it can.
func (f *function) transfer(store bool, mode string, vs []vector, count int, p integer, first int) {
	for at := 0; at < count; at += 4 {
		size := min(4, count-at)
		offset := word * map[string]int{fixed: first + at, advancing: size, receding: -size}[mode]
		single, v := map[int]string{1: "FMOVD", 2: "FMOVQ"}[size], vs[at/2:]
		switch {
		case size == 4 && store:
			f.emit("FSTPQ%s (%v, %v), %d(%v)", mode, v[0], v[1], offset, p)
		case size == 4:
			f.emit("FLDPQ%s %d(%v), (%v, %v)", mode, offset, p, v[0], v[1])
		case store:
			f.emit("%s%s %v, %d(%v)", single, mode, v[0], offset, p)
		default:
			f.emit("%s%s %d(%v), %v", single, mode, offset, p, v[0])
		}
	}
}

// load reads count elements into vs, from element first of p.
func (f *function) load(vs []vector, count int, p integer, first int) {
	f.transfer(false, fixed, vs, count, p, first)
}

// read loads count elements into new registers.
func (f *function) read(mode string, count int, p integer) []vector {
	vs := f.vectors(vectorsFor(count))
	f.transfer(false, mode, vs, count, p, 0)
	return vs
}

func (f *function) write(mode string, vs []vector, count int, p integer) {
	f.transfer(true, mode, vs, count, p, 0)
}

// readRows loads the rows of a tile into new registers.
func (f *function) readRows(m matrix, t tile) [][]vector {
	grid := make([][]vector, t.height)
	for r := range grid {
		grid[r] = f.vectors(vectorsFor(t.width))
	}
	f.eachRow(m, t.height, t.i, t.j, func(r int, p integer) { f.load(grid[r], t.width, p, 0) })
	return grid
}

// loadAt reads the element at p plus a number of bytes into the low lane of v.
func (f *function) loadAt(v vector, p, bytes integer) lane {
	f.emit("FMOVD (%v)(%v), %v", p, bytes, v)
	return lane{v, 0}
}

// broadcastNext reads the element at p into both lanes of v, and moves p past it.
func (f *function) broadcastNext(v vector, p integer) {
	f.emit("VLD1R.P %d(%v), [V%d.D2]", word, p, v)
}

// readEach is read for several rows.
func (f *function) readEach(mode string, count int, rows []integer) (grid [][]vector) {
	for _, p := range rows {
		grid = append(grid, f.read(mode, count, p))
	}
	return grid
}
