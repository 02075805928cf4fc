// Package fields reads the list of a record's fields from its struct, so that JSON, tables and Python follow from one place.
//
// A field has the name of its json tag, and its type says how it is written. One that is nil, or a list without items, is
// left out. The tag "field" says the rest, in words with commas between:
//
//	optional     left out when it is 0, false or ""
//	always       a list that is written even without items
//	decimals=N   rounded to so many places
//	run          the same throughout a run
//	batch=N      added after CSV was released, in the Nth such release: its column goes last, so that none moves
//	ok, several, split, channels, symbols
//	             written only under that Condition
package fields

import (
	"encoding/hex"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
)

// Kind is how a field is written.
type Kind uint8

// The kinds, with their types in Go. The first four may also be pointed to.
const (
	Whole   Kind = iota // int or int64
	Number              // float64
	Flag                // bool
	Text                // string
	Bytes               // Hex
	Words               // []string
	Complex             // []complex64
	Objects             // a slice of structs
)

// Condition is a set of facts about a record and its output.
type Condition uint8

// The facts on which a field may depend.
const (
	OK       Condition = 1 << iota // the frame was solved
	Several                        // the record stands for more than one frame
	Split                          // it is one of several parts
	Channels                       // the output asks for channels
	Symbols                        // the output asks for symbols
)

var conditions = map[string]Condition{"ok": OK, "several": Several, "split": Split, "channels": Channels, "symbols": Symbols}

// If is c where it holds, and otherwise empty.
func (c Condition) If(holds bool) Condition {
	if holds {
		return c
	}
	return 0
}

// Hex is bytes that JSON holds in hexadecimal. Nil is absent, and unlike an empty one.
type Hex []byte

// MarshalText implements encoding.TextMarshaler.
func (h Hex) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, h), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (h *Hex) UnmarshalText(text []byte) (err error) {
	*h, err = hex.AppendDecode(Hex{}, text)
	return err
}

// Field is one field of a struct.
type Field struct {
	Name  string
	Kind  Kind
	Needs Condition
	// Index is its place in the struct.
	Index int
	// Batch is 0 for the fields of the first tables.
	Batch int
	// Items are the fields of each of its Objects.
	Items []Field

	IsPointer, IsOptional, IsOfRun bool

	isAlways     bool
	stepsPerUnit float64
	key          string  // ,"name":
	offset       uintptr // in the struct
	size         uintptr // of the number, or of each of the Objects
}

// List is the fields of a T, in the order of their declaration.
type List[T any] struct{ All []Field }

// Of panics at a type or a tag that it does not know, which is a mistake in the program.
func Of[T any]() List[T] { return List[T]{listOf(reflect.TypeFor[T]())} }

func listOf(holder reflect.Type) (list []Field) {
	for i := range holder.NumField() {
		declared := holder.Field(i)
		name, _, _ := strings.Cut(declared.Tag.Get("json"), ",")
		f := Field{Name: name, Index: i, key: `,"` + name + `":`, offset: declared.Offset}
		if name == "" || !f.takeType(declared.Type) || !f.takeTag(declared.Tag.Get("field")) {
			panic(fmt.Sprintf("fields: %s.%s has an unknown type or tag", holder, declared.Name))
		}
		list = append(list, f)
	}
	return list
}

var (
	scalarKinds = map[reflect.Kind]Kind{reflect.Int: Whole, reflect.Int64: Whole, reflect.Float64: Number, reflect.Bool: Flag, reflect.String: Text}
	sliceKinds  = map[reflect.Kind]Kind{reflect.Uint8: Bytes, reflect.String: Words, reflect.Complex64: Complex, reflect.Struct: Objects}
)

func (f *Field) takeType(t reflect.Type) (isKnown bool) {
	kinds := scalarKinds
	switch t.Kind() {
	case reflect.Pointer:
		f.IsPointer, t = true, t.Elem()
	case reflect.Slice:
		kinds, t = sliceKinds, t.Elem()
	}
	f.size = t.Size()
	if f.Kind, isKnown = kinds[t.Kind()]; f.Kind == Objects {
		f.Items = listOf(t)
	}
	return isKnown
}

func (f *Field) takeTag(tag string) (isKnown bool) {
	for word := range strings.FieldsFuncSeq(tag, func(r rune) bool { return r == ',' }) {
		key, value, _ := strings.Cut(word, "=")
		number, notNumber := strconv.Atoi(value)
		switch {
		case word == "optional":
			f.IsOptional = true
		case word == "always":
			f.isAlways = true
		case word == "run":
			f.IsOfRun = true
		case conditions[word] != 0:
			f.Needs |= conditions[word]
		case key == "decimals" && notNumber == nil:
			f.stepsPerUnit = math.Pow10(number)
		case key == "batch" && notNumber == nil:
			f.Batch = number
		default:
			return false
		}
	}
	return true
}

// Applies reports whether the field is written, given all that holds.
func (f *Field) Applies(holds Condition) bool { return f.Needs&^holds == 0 }

// Round keeps the field's decimals.
func (f *Field) Round(x float64) float64 {
	if f.stepsPerUnit == 0 {
		return x
	}
	return math.Round(f.stepsPerUnit*x) / f.stepsPerUnit
}

// Named panics if there is no such field.
func Named(list []Field, name string) *Field {
	for i := range list {
		if list[i].Name == name {
			return &list[i]
		}
	}
	panic("fields: none is named " + name)
}
