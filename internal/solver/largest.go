package solver

// before orders by falling key, and ties by rising index, so that every choice is deterministic.
func before(keys []float64, a, b int32) bool { return keys[a] > keys[b] || keys[a] == keys[b] && a < b }

// Largest moves the count indices with the largest keys to the front, in no particular order.
func Largest(indices []int32, keys []float64, count int) {
	for low, high := 0, len(indices); low < count && count < high; {
		middle := (low + high) / 2
		pivot := indices[middle]
		indices[middle] = indices[high-1]
		split := low
		for i := low; i < high-1; i++ {
			n := indices[i]
			indices[i], indices[split] = indices[split], n
			if before(keys, n, pivot) {
				split++
			}
		}
		indices[high-1], indices[split] = indices[split], pivot
		if split < count {
			low = split + 1
		} else {
			high = split
		}
	}
}
