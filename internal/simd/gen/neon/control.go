package neon

import (
	"fmt"
	"math/bits"
)

// This file holds branches and loops. Each frees the registers that its body takes.

func (f *function) label() string {
	f.labels++
	return fmt.Sprint("l", f.labels)
}

func (f *function) place(label string) { f.lines = append(f.lines, label+":") }

// unless runs body if the branch, an instruction without its target, is not taken.
func (f *function) unless(branch string, body func()) {
	defer f.scope()()
	skip := f.label()
	f.emit("%s %s", branch, skip)
	body()
	f.place(skip)
}

// when runs body if the named argument is true.
func (f *function) when(flag string, body func()) {
	free := f.scope()
	r := f.integer()
	f.emit("MOVBU %s, %v", f.argument(flag, ""), r)
	free()
	f.unless(fmt.Sprintf("CBZ %v,", r), body)
}

// sweep covers count elements in steps of the given sizes. The first is a power of
// two and repeats; each of the others is half the one before, and runs at most once.
func (f *function) sweep(count integer, steps []int, body func(step int)) {
	free := f.scope()
	left, top := f.integer(), f.label()
	f.emit("SUBS $%d, %v, %v", steps[0], count, left)
	f.unless("BLT", func() {
		f.place(top)
		body(steps[0])
		f.emit("SUBS $%d, %v", steps[0], left)
		f.emit("BGE %s", top)
	})
	free()
	for _, step := range steps[1:] {
		f.unless(fmt.Sprintf("TBZ $%d, %v,", bits.TrailingZeros(uint(step)), count), func() { body(step) })
	}
}

// repeat runs body count times.
func (f *function) repeat(count integer, body func()) {
	f.sweep(count, []int{1}, func(int) { body() })
}

// A dimension is the indices below to, in blocks of the given sizes, largest first.
type dimension struct {
	from  any // a register, or zero
	to    integer
	sizes []int
}

const zero = "ZR"

func upTo(to integer, sizes ...int) dimension { return dimension{zero, to, sizes} }

// blocks runs body for each block of a dimension.
func (f *function) blocks(d dimension, body func(i integer, size int)) {
	defer f.scope()()
	i, done := f.copied(d.from), f.label()
	for _, size := range d.sizes {
		top, free := f.label(), f.scope()
		left := f.integer()
		f.place(top)
		f.emit("SUBS %v, %v, %v", i, d.to, left)
		f.emit("BLE %s", done)
		f.emit("CMP $%d, %v", size, left)
		free()
		f.unless("BLT", func() {
			body(i, size)
			f.emit("ADD $%d, %v", size, i)
			f.emit("B %s", top)
		})
	}
	f.place(done)
}

// A tile is the part of a matrix that is held in registers, from row i and column j.
type tile struct {
	i, j          integer
	height, width int
}

// panelWidths are the columns of a tile that has a lane for each.
var panelWidths = []int{8, 6, 4, 2, 1}

// tiles covers a matrix, one panel of columns at a time.
func (f *function) tiles(rows, columns dimension, body func(tile)) {
	f.blocks(columns, func(j integer, width int) {
		f.blocks(rows, func(i integer, height int) { body(tile{i, j, height, width}) })
	})
}

// tilesByRows covers a matrix, one strip of rows at a time.
func (f *function) tilesByRows(rows, columns dimension, body func(tile)) {
	f.blocks(rows, func(i integer, height int) {
		f.blocks(columns, func(j integer, width int) { body(tile{i, j, height, width}) })
	})
}

// ifOne runs single if count is 1, and otherwise several.
func (f *function) ifOne(count integer, single, several func()) {
	done := f.label()
	f.emit("CMP $1, %v", count)
	f.unless("BNE", func() {
		single()
		f.emit("B %s", done)
	})
	several()
	f.place(done)
}
