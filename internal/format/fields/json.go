package fields

import (
	"encoding/hex"
	"reflect"
	"strconv"
	"unsafe"
)

// encoding/json would cost a tenth of the fast solver's time, and reflect much of that. So fields are read at their offsets.

// AppendJSON writes the fields that apply, and allocates only to grow b.
func (l List[T]) AppendJSON(b []byte, holder *T, holds Condition) []byte {
	return appendObject(b, l.All, unsafe.Pointer(holder), holds)
}

func appendObject(b []byte, list []Field, holder unsafe.Pointer, holds Condition) []byte {
	start := len(b)
	for i := range list {
		f := &list[i]
		at := unsafe.Add(holder, f.offset)
		if f.IsPointer {
			at = *(*unsafe.Pointer)(at)
		}
		if at == nil || !f.Applies(holds) {
			continue
		}
		switch f.Kind {
		case Whole:
			if n := wholeAt(at, f.size); n != 0 || !f.IsOptional {
				b = strconv.AppendInt(append(b, f.key...), n, 10)
			}
		case Number:
			if x := *(*float64)(at); x != 0 || !f.IsOptional {
				b = AppendNumber(append(b, f.key...), f.Round(x))
			}
		case Flag:
			if isSet := *(*bool)(at); isSet || !f.IsOptional {
				b = strconv.AppendBool(append(b, f.key...), isSet)
			}
		case Text:
			if text := *(*string)(at); text != "" || !f.IsOptional {
				b = AppendText(append(b, f.key...), text)
			}
		case Bytes:
			if data := *(*[]byte)(at); data != nil {
				b = append(hex.AppendEncode(append(append(b, f.key...), '"'), data), '"')
			}
		case Words:
			if words := *(*[]string)(at); len(words) > 0 || f.isAlways {
				b = AppendWords(append(b, f.key...), words)
			}
		case Complex:
			if values := *(*[]complex64)(at); values != nil {
				b = AppendComplex(append(b, f.key...), values)
			}
		case Objects:
			if items := *(*[]struct{})(at); len(items) > 0 || f.isAlways {
				b = f.appendObjects(append(b, f.key...), unsafe.Pointer(unsafe.SliceData(items)), len(items), holds)
			}
		}
	}
	return enclose(b, start, '{', '}')
}

func wholeAt(at unsafe.Pointer, size uintptr) int64 {
	if size == unsafe.Sizeof(int64(0)) {
		return *(*int64)(at)
	}
	return int64(*(*int)(at))
}

func (f *Field) appendObjects(b []byte, first unsafe.Pointer, count int, holds Condition) []byte {
	start := len(b)
	for i := range uintptr(count) {
		b = appendObject(append(b, ','), f.Items, unsafe.Add(first, i*f.size), holds)
	}
	return enclose(b, start, '[', ']')
}

// AppendObjects writes the value of a field of Objects, which is the given slice.
func (f *Field) AppendObjects(b []byte, items reflect.Value, holds Condition) []byte {
	return f.appendObjects(b, items.UnsafePointer(), items.Len(), holds)
}

// Join writes an object from values that are JSON already, by their fields' names. It leaves out those that do not apply.
func Join(list []Field, values map[string][]byte, holds Condition) (b []byte) {
	for i := range list {
		if f := &list[i]; values[f.Name] != nil && f.Applies(holds) {
			b = append(append(b, f.key...), values[f.Name]...)
		}
	}
	return enclose(b, 0, '{', '}')
}

// enclose puts brackets around the entries from start on, each of which has a comma before it.
func enclose(b []byte, start int, opening, closing byte) []byte {
	if len(b) == start {
		return append(b, opening, closing)
	}
	b[start] = opening
	return append(b, closing)
}
