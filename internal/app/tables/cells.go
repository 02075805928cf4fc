package tables

import (
	"math"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// row is what a column takes its value from: a frame, and where they apply, a device and an item of a list.
type row struct {
	*publish.Record
	device *publish.Device
	item   int
}

type kind int

const (
	wholeKind kind = iota
	numberKind
	flagKind
	textKind
)

// cell is a column's value in one row. A flag is a whole number, 0 or 1.
type cell struct {
	whole    int64
	number   float64
	text     string
	isAbsent bool
}

var absent = cell{number: math.NaN(), isAbsent: true}

type column struct {
	name string
	kind kind
	get  func(row) cell
	// isOptional leaves the column's array out of a run that never has a value for it.
	isOptional bool
}

// list is a table within a frame, or within a detection. In CSV it is a cell of JSON.
type list struct {
	name       string
	isOfDevice bool
	length     func(row) int
	columns    []column
	vectors    []vector
}

// vector has a width of 0 in a table that leaves it out.
type vector struct {
	name   string
	values func(row) []complex64
	width  func(*layout) int
}

func whole(name string, get func(row) int64) column {
	return column{name: name, kind: wholeKind, get: func(r row) cell { return cell{whole: get(r)} }}
}

func flag(name string, get func(row) bool) column {
	return column{name: name, kind: flagKind, get: func(r row) cell {
		if get(r) {
			return cell{whole: 1}
		}
		return cell{}
	}}
}

func text(name string, get func(row) string) column {
	return column{name: name, kind: textKind, get: func(r row) cell {
		value := get(r)
		return cell{text: value, isAbsent: value == ""}
	}}
}

func number(name string, get func(row) *float64) column {
	return column{name: name, kind: numberKind, get: func(r row) cell {
		if value := get(r); value != nil {
			return cell{number: *value}
		}
		return absent
	}}
}

func (c column) rounded(stepsPerUnit float64) column {
	exact := c.get
	c.get = func(r row) cell {
		value := exact(r)
		value.number = math.Round(stepsPerUnit*value.number) / stepsPerUnit
		return value
	}
	return c
}

func optionalWhole(name string, get func(row) *int) column {
	return column{name: name, kind: wholeKind, isOptional: true, get: func(r row) cell {
		if value := get(r); value != nil {
			return cell{whole: int64(*value)}
		}
		return absent
	}}
}

func (c column) optional() column {
	c.isOptional = true
	return c
}

func (c column) onlyIf(holds func(row, cell) bool) column {
	get := c.get
	c.get = func(r row) cell {
		if value := get(r); holds(r, value) {
			return value
		}
		return absent
	}
	return c
}

func (c column) ifSolved() column {
	return c.onlyIf(func(r row, _ cell) bool { return r.Status == frame.OK })
}

func (c column) unlessZero() column {
	return c.onlyIf(func(_ row, value cell) bool { return value.whole != 0 }).optional()
}
