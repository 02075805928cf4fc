package tables

import (
	"reflect"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/format/fields"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// This file derives what a table holds from the fields of a record; the others only store it.

// row is what a column takes its value from: a frame, and where they apply, a device and an item of a list.
type row struct {
	*publish.Record
	device *publish.Device
	item   int
}

// holder finds the struct in a row that has a field.
type holder func(row) reflect.Value

// column has the name of its field in JSON.
type column struct {
	name  string
	kind  kind
	field *fields.Field
	get   func(row) cell
	// isOptional leaves the column's array out of a run that never has a value for it.
	isOptional bool
	// isPresence marks the flag has_NAME beside a field of bytes, since a cell cannot tell none from absent.
	isPresence bool
}

// vector is a complex array.
type vector struct {
	*fields.Field
	values func(row) []complex64
}

// width is 0 in a table that leaves the vector out.
func (v vector) width(l *layout) int {
	switch {
	case !v.Applies(l.asked()):
		return 0
	case v.Needs&fields.Symbols != 0:
		return l.run.SymbolCount
	}
	return l.run.Antennas
}

func (l *layout) asked() fields.Condition {
	return fields.Channels.If(l.Channels) | fields.Symbols.If(l.Symbols)
}

// level is what a table holds of one struct: a frame, a detection, or an item of their lists.
type level struct {
	fields  []fields.Field
	columns []column
	vectors []vector
	lists   []list
}

// list is a table within a frame, or within a detection. In CSV it is a cell of JSON.
type list struct {
	*fields.Field
	level
	items holder
}

var (
	recordFields = fields.Of[publish.Record]().All
	devicesField = fields.Named(recordFields, "devices")

	frameLevel  = levelOf(recordFields, func(r row) reflect.Value { return reflect.ValueOf(r.Record).Elem() })
	deviceLevel = levelOf(devicesField.Items, func(r row) reflect.Value { return reflect.ValueOf(r.device).Elem() })

	frameColumn, frameColumns, runColumns = sortOut(frameLevel.columns)
	idColumn                              = deviceLevel.columns[0]
)

func levelOf(all []fields.Field, in holder) level {
	l := level{fields: all}
	for i := range all {
		f := &all[i]
		value := func(r row) reflect.Value { return in(r).Field(f.Index) }
		switch {
		case f == devicesField, f.Needs&fields.Split != 0: // the devices are the rows, and a table has whole records
		case f.Kind == fields.Objects:
			item := func(r row) reflect.Value { return value(r).Index(r.item) }
			l.lists = append(l.lists, list{f, levelOf(f.Items, item), value})
		case f.Kind == fields.Complex:
			l.vectors = append(l.vectors, vector{f, func(r row) []complex64 { return sliceOf[complex64](value(r)) }})
		case f.Kind == fields.Bytes:
			l.columns = append(l.columns, columnOf(f, value), presenceOf(f, value))
		default:
			l.columns = append(l.columns, columnOf(f, value))
		}
	}
	return l
}

func columnOf(f *fields.Field, value holder) column {
	c := column{name: f.Name, kind: f.Kind, field: f, isOptional: f.IsPointer || f.IsOptional && f.Kind != fields.Flag}
	if f.Kind == fields.Bytes || f.Kind == fields.Words {
		c.kind, c.isOptional = textKind, true
	}
	c.get = func(r row) cell {
		if f.Needs&fields.OK != 0 && r.Status != frame.OK {
			return absent
		}
		return cellOf(f, value(r))
	}
	return c
}

func presenceOf(f *fields.Field, value holder) column {
	return column{name: "has_" + f.Name, kind: flagKind, field: f, isOptional: true, isPresence: true, get: func(r row) cell {
		if value(r).IsNil() {
			return absent
		}
		return flagCell(true)
	}}
}

// sortOut parts a record's columns into the frame's number, the frame's others, and those of the whole run. The status
// and its reason come first, and every table has them.
func sortOut(all []column) (number column, ofFrame, ofRun []column) {
	var leading []column
	for _, c := range all {
		switch {
		case c.name == "frame":
			number = c
		case c.name == "status", c.name == "reason":
			c.isOptional = false
			leading = append(leading, c)
		case c.field.IsOfRun:
			ofRun = append(ofRun, c)
		default:
			ofFrame = append(ofFrame, c)
		}
	}
	return number, slices.Concat(leading, ofFrame), ofRun
}
