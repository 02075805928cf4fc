// Package pmt reads GNU Radio's serialized polymorphic types: a type byte, then a big-endian body.
package pmt

import (
	"encoding/binary"
	"errors"
	"math"
)

// ErrDamaged is returned for bytes that are not a whole value.
var ErrDamaged = errors.New("a damaged or unknown GNU Radio PMT")

// Pair is a PMT pair. A dictionary is a chain of them.
type Pair struct{ First, Rest any }

const (
	trueType = iota
	falseType
	symbolType
	int32Type
	doubleType
	complexType
	nullType
	pairType
	vectorType
	dictType
	uniformType
	uint64Type
	tupleType
	int64Type
)

const maxDepth = 512

// uniformSizes is the item size of each kind of uniform vector.
var uniformSizes = [...]int{1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16}

// Read decodes one value as bool, string, int64, float64, Pair or []any. Types that nothing here needs become nil.
func Read(data []byte) (value any, rest []byte, err error) {
	r := reader{data: data}
	value = r.value(0)
	if r.failed {
		return nil, nil, ErrDamaged
	}
	return value, r.data, nil
}

type reader struct {
	data   []byte
	failed bool
}

func (r *reader) take(n uint64) []byte {
	if r.failed || n > uint64(len(r.data)) {
		r.failed = true
		return nil
	}
	taken := r.data[:n]
	r.data = r.data[n:]
	return taken
}

func (r *reader) number(size uint64) uint64 {
	var word [8]byte
	copy(word[8-size:], r.take(size))
	return binary.BigEndian.Uint64(word[:])
}

func (r *reader) value(depth int) any {
	kind := r.number(1)
	if r.failed = r.failed || depth > maxDepth; r.failed {
		return nil
	}
	switch kind {
	case trueType, falseType:
		return kind == trueType
	case symbolType:
		return string(r.take(r.number(2)))
	case int32Type:
		return int64(int32(r.number(4)))
	case uint64Type, int64Type:
		return int64(r.number(8))
	case doubleType:
		return math.Float64frombits(r.number(8))
	case pairType, dictType:
		return Pair{r.value(depth + 1), r.value(depth + 1)}
	case vectorType, tupleType:
		var items []any
		for count := r.number(4); count > 0 && !r.failed; count-- {
			items = append(items, r.value(depth+1))
		}
		return items
	case complexType:
		r.take(16)
	case uniformType:
		item, count := r.number(1)&0x7F, r.number(4)
		r.take(r.number(1))
		if r.failed = r.failed || item >= uint64(len(uniformSizes)); !r.failed {
			r.take(count * uint64(uniformSizes[item]))
		}
	case nullType:
	default:
		r.failed = true
	}
	return nil
}

// Dictionary lists the entries of a dictionary that have symbols as keys.
func Dictionary(value any) map[string]any {
	entries := map[string]any{}
	for link, ok := value.(Pair); ok; link, ok = link.Rest.(Pair) {
		entry, _ := link.First.(Pair)
		if key, isSymbol := entry.First.(string); isSymbol {
			entries[key] = entry.Rest
		}
	}
	return entries
}

// Time reads an rx_time value: a tuple of whole seconds and their fraction.
func Time(value any) (seconds int64, fraction float64, ok bool) {
	parts, _ := value.([]any)
	if len(parts) != 2 {
		return 0, 0, false
	}
	seconds, isWhole := parts[0].(int64)
	fraction, isReal := parts[1].(float64)
	// Past these, a count of samples or nanoseconds could overflow. A fraction above 1 is tolerated.
	const mostSeconds, mostFraction = 1 << 32, 1e6
	isInRange := seconds >= 0 && seconds < mostSeconds && math.Abs(fraction) < mostFraction
	return seconds, fraction, isWhole && isReal && isInRange
}
