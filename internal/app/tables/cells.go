package tables

import (
	"encoding/hex"
	"math"
	"reflect"
	"strconv"
	"strings"
	"unsafe"

	"github.com/sdr-jadce/sdr-jadce/internal/format/fields"
)

// kind is how a cell is stored.
type kind = fields.Kind

const (
	wholeKind  = fields.Whole
	numberKind = fields.Number
	flagKind   = fields.Flag
	textKind   = fields.Text
)

// cell is a column's value in one row. A flag is a whole number, 0 or 1.
type cell struct {
	whole    int64
	number   float64
	text     string
	isAbsent bool
}

var absent = cell{number: math.NaN(), isAbsent: true}

// unknownSample is the sample of a frame whose record never came. CSV leaves that cell empty.
const unknownSample = -1

func isUnknownSample(f *fields.Field, whole int64) bool {
	return whole == unknownSample && f.Name == "sample"
}

// wordSeparator joins a list of words into one text.
const wordSeparator = ","

func flagCell(isSet bool) cell {
	if isSet {
		return cell{whole: 1}
	}
	return cell{}
}

func textCell(text string) cell { return cell{text: text, isAbsent: text == ""} }

// cellOf is a field's value as a table holds it.
func cellOf(f *fields.Field, value reflect.Value) cell {
	if value = reflect.Indirect(value); !value.IsValid() {
		return absent
	}
	switch {
	case f.Kind == fields.Flag:
		return flagCell(value.Bool())
	case f.IsOptional && value.IsZero():
		return absent
	case f.Needs&fields.Several != 0:
		return cell{whole: max(value.Int(), 1)}
	case f.Kind == fields.Whole:
		return cell{whole: value.Int(), isAbsent: isUnknownSample(f, value.Int())}
	case f.Kind == fields.Number:
		return cell{number: f.Round(value.Float())}
	case f.Kind == fields.Bytes:
		return textCell(hex.EncodeToString(value.Bytes()))
	case f.Kind == fields.Words:
		return textCell(strings.Join(sliceOf[string](value), wordSeparator))
	}
	return textCell(value.String())
}

// sliceOf does not allocate, as Value.Interface would.
func sliceOf[T any](value reflect.Value) []T {
	return unsafe.Slice((*T)(value.UnsafePointer()), value.Len())
}

// object is the fields that have been read back from a table, as JSON and by name.
type object map[string][]byte

// put undoes cellOf. It leaves out what JSON would.
func (o object) put(c column, value cell) {
	f := c.field
	isZero := value.whole == 0 && value.number == 0 && value.text == ""
	switch {
	case value.isAbsent, isUnknownSample(f, value.whole), isZero && (f.IsOptional || c.isPresence):
	case c.isPresence:
		if o[f.Name] == nil {
			o[f.Name] = []byte(`""`)
		}
	case f.Kind == fields.Whole:
		o[f.Name] = strconv.AppendInt(nil, value.whole, 10)
	case f.Kind == fields.Number:
		o[f.Name] = fields.AppendNumber(nil, value.number)
	case f.Kind == fields.Flag:
		o[f.Name] = strconv.AppendBool(nil, value.whole != 0)
	case f.Kind == fields.Words:
		o[f.Name] = fields.AppendWords(nil, strings.Split(value.text, wordSeparator))
	default:
		o[f.Name] = fields.AppendText(nil, value.text)
	}
}

// appendItem adds an item to a list in JSON, which is nil while it is empty.
func appendItem(list, item []byte) []byte {
	if list == nil {
		list = []byte("[")
	} else {
		list[len(list)-1] = ','
	}
	return append(append(list, item...), ']')
}
