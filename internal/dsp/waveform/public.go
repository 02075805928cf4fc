package waveform

import (
	"cmp"
	"reflect"
)

// The public structs, such as frame.Config and publish.RunStart, cannot name this internal package. So they repeat each
// field of Waveform, under its own name or that of its tag `public`, and these two functions convert.

// Of gathers the Waveform from a pointer to such a struct.
func Of(public any) (w Waveform) {
	for field, value := range reflect.ValueOf(&w).Elem().Fields() {
		value.Set(twinOf(field, public))
	}
	return w
}

// CopyTo is the reverse of Of.
func (w Waveform) CopyTo(public any) {
	for field, value := range reflect.ValueOf(w).Fields() {
		twinOf(field, public).Set(value)
	}
}

func twinOf(field reflect.StructField, public any) reflect.Value {
	return reflect.ValueOf(public).Elem().FieldByName(cmp.Or(field.Tag.Get("public"), field.Name))
}
