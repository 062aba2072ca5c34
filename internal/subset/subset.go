// Package subset chooses items by their indices.
package subset

// Pick returns the items at the indices.
func Pick[T any](items []T, indices []int) []T {
	picked := make([]T, len(indices))
	for i, index := range indices {
		picked[i] = items[index]
	}
	return picked
}

// All returns 0 to count-1: every item, in the order in which they already are.
func All(count int) []int {
	all := make([]int, count)
	for i := range all {
		all[i] = i
	}
	return all
}

// Where returns the items whose indices are to be kept.
func Where[T any](items []T, keep func(index int) bool) (kept []T) {
	for i, item := range items {
		if keep(i) {
			kept = append(kept, item)
		}
	}
	return kept
}
