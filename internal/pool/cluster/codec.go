package cluster

import (
	"encoding/binary"
	"fmt"
	"math"
	"reflect"
	"slices"
	"unsafe"
)

// codec turns values of one type into bytes and back, field by field in the order of their declaration. It is planned
// from the type, so a new field travels without any code of its own. Unlike gob it keeps no state between messages,
// copies a slice of numbers in one piece, and decodes into memory that the caller reuses.
type codec struct {
	encode func(data []byte, from reflect.Value) []byte
	decode func(r *reader, into reflect.Value)
	// leastSize is the fewest bytes that a value takes. It bounds what a damaged count can make us allocate.
	leastSize int
}

// countSize is the size of the number before a slice or pointer: 0 for nil, and else one more than its length.
const countSize = 4

// reader consumes a message. Once anything is missing, it is damaged and gives zeros.
type reader struct {
	data      []byte
	isDamaged bool
}

func (r *reader) take(size int) []byte {
	if r.isDamaged || size > len(r.data) {
		r.isDamaged = true
		return make([]byte, size)
	}
	taken := r.data[:size]
	r.data = r.data[size:]
	return taken
}

// count reads the length of a sequence whose elements take at least elementSize bytes, or -1 for nil.
func (r *reader) count(elementSize int) int {
	length := int64(binary.LittleEndian.Uint32(r.take(countSize))) - 1
	if length*int64(elementSize) > int64(len(r.data)) {
		r.isDamaged = true
		return -1
	}
	return int(length)
}

func appendCount(data []byte, length int) []byte {
	return binary.LittleEndian.AppendUint32(data, uint32(length+1))
}

// planCodec plans for a type, or names the field that cannot travel. enclosing holds the types that contain this one.
func planCodec(t reflect.Type, enclosing ...reflect.Type) (codec, error) {
	if slices.Contains(enclosing, t) {
		return codec{}, fmt.Errorf("%v contains itself", t)
	}
	enclosing = append(enclosing, t)
	switch kind := t.Kind(); {
	case hasFixedLayout(t):
		return fixedCodec(int(t.Size())), nil
	case kind == reflect.Int:
		return intCodec, nil
	case kind == reflect.Bool:
		return boolCodec, nil
	case kind == reflect.String:
		return stringCodec, nil
	case kind == reflect.Struct:
		return planStruct(t, enclosing)
	case kind == reflect.Pointer:
		element, err := planCodec(t.Elem(), enclosing...)
		return pointerCodec(element), err
	case kind == reflect.Slice:
		element, err := planCodec(t.Elem(), enclosing...)
		if err == nil && element.leastSize == 0 {
			err = fmt.Errorf("nothing of %v travels", t.Elem())
		}
		return sliceCodec(element, hasFixedLayout(t.Elem())), err
	}
	return codec{}, fmt.Errorf("a %v cannot travel", t)
}

// hasFixedLayout says whether a type is the same bytes on every processor that we run on. All are little-endian.
func hasFixedLayout(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Int8, reflect.Int16, reflect.Int32, reflect.Int64, reflect.Uint8, reflect.Uint16, reflect.Uint32, reflect.Uint64,
		reflect.Float32, reflect.Float64, reflect.Complex64, reflect.Complex128:
		return true
	case reflect.Array:
		return hasFixedLayout(t.Elem())
	}
	return false
}

func fixedCodec(size int) codec {
	memory := func(v reflect.Value) []byte { return unsafe.Slice((*byte)(v.Addr().UnsafePointer()), size) }
	return codec{
		encode:    func(data []byte, from reflect.Value) []byte { return append(data, memory(from)...) },
		decode:    func(r *reader, into reflect.Value) { copy(memory(into), r.take(size)) },
		leastSize: size,
	}
}

var intCodec = codec{
	encode: func(data []byte, from reflect.Value) []byte {
		return binary.LittleEndian.AppendUint64(data, uint64(from.Int()))
	},
	decode: func(r *reader, into reflect.Value) {
		value := int64(binary.LittleEndian.Uint64(r.take(8)))
		r.isDamaged = r.isDamaged || value > math.MaxInt || value < math.MinInt
		into.SetInt(value)
	},
	leastSize: 8,
}

var boolCodec = codec{
	encode: func(data []byte, from reflect.Value) []byte {
		if from.Bool() {
			return append(data, 1)
		}
		return append(data, 0)
	},
	decode: func(r *reader, into reflect.Value) {
		value := r.take(1)[0]
		r.isDamaged = r.isDamaged || value > 1
		into.SetBool(value == 1)
	},
	leastSize: 1,
}

var stringCodec = codec{
	encode: func(data []byte, from reflect.Value) []byte {
		return append(appendCount(data, from.Len()), from.String()...)
	},
	decode: func(r *reader, into reflect.Value) {
		length := r.count(1)
		r.isDamaged = r.isDamaged || length < 0
		into.SetString(string(r.take(max(length, 0))))
	},
	leastSize: countSize,
}

func pointerCodec(element codec) codec {
	return codec{
		encode: func(data []byte, from reflect.Value) []byte {
			if from.IsNil() {
				return appendCount(data, -1)
			}
			return element.encode(appendCount(data, 1), from.Elem())
		},
		decode: func(r *reader, into reflect.Value) {
			length := r.count(element.leastSize)
			if length != 1 {
				r.isDamaged = r.isDamaged || length != -1
				into.SetZero()
				return
			}
			if into.IsNil() {
				into.Set(reflect.New(into.Type().Elem()))
			}
			element.decode(r, into.Elem())
		},
		leastSize: countSize,
	}
}

func sliceCodec(element codec, inOnePiece bool) codec {
	memory := func(v reflect.Value) []byte {
		return unsafe.Slice((*byte)(v.UnsafePointer()), v.Len()*element.leastSize)
	}
	return codec{
		encode: func(data []byte, from reflect.Value) []byte {
			if from.IsNil() {
				return appendCount(data, -1)
			}
			data = appendCount(data, from.Len())
			if inOnePiece {
				return append(data, memory(from)...)
			}
			for i := range from.Len() {
				data = element.encode(data, from.Index(i))
			}
			return data
		},
		decode: func(r *reader, into reflect.Value) {
			length := r.count(element.leastSize)
			resize(into, length)
			if inOnePiece {
				copy(memory(into), r.take(into.Len()*element.leastSize))
				return
			}
			for i := 0; i < length && !r.isDamaged; i++ {
				element.decode(r, into.Index(i))
			}
		},
		leastSize: countSize,
	}
}

// resize keeps a slice's memory where it can. A length of -1 makes it nil.
func resize(slice reflect.Value, length int) {
	switch {
	case length < 0:
		slice.SetZero()
	case slice.IsNil():
		slice.Set(reflect.MakeSlice(slice.Type(), length, length))
	default:
		slice.Grow(max(length-slice.Len(), 0))
		slice.SetLen(length)
	}
}

func planStruct(t reflect.Type, enclosing []reflect.Type) (codec, error) {
	type field struct {
		codec
		index int
	}
	var fields []field
	leastSize := 0
	for i := range t.NumField() {
		if staysLocal(t, t.Field(i)) {
			continue
		}
		if !t.Field(i).IsExported() {
			return codec{}, fmt.Errorf("%v.%s is not exported", t, t.Field(i).Name)
		}
		planned, err := planCodec(t.Field(i).Type, enclosing...)
		if err != nil {
			return codec{}, fmt.Errorf("%v.%s: %w", t, t.Field(i).Name, err)
		}
		fields = append(fields, field{planned, i})
		leastSize += planned.leastSize
	}
	return codec{
		encode: func(data []byte, from reflect.Value) []byte {
			for _, f := range fields {
				data = f.encode(data, from.Field(f.index))
			}
			return data
		},
		decode: func(r *reader, into reflect.Value) {
			for _, f := range fields {
				f.decode(r, into.Field(f.index))
			}
		},
		leastSize: leastSize,
	}, nil
}
