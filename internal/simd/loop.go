package simd

// Loop calls body for each i below count, perhaps on several goroutines. The nil Loop takes them in turn.
type Loop func(count int, body func(i int))

// Ranges calls body on ranges of the given size that cover 0 to count.
func (l Loop) Ranges(count, size int, body func(from, to int)) {
	if l == nil || count <= size {
		for from := 0; from < count; from += size {
			body(from, min(from+size, count))
		}
		return
	}
	l((count+size-1)/size, func(i int) { body(i*size, min((i+1)*size, count)) })
}
