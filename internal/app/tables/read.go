package tables

import (
	"cmp"
	"iter"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/format/fields"
)

// entry is a frame that has been read back. It has only the fields that the table had, so that none is made up.
type entry struct {
	number  int64
	values  object
	devices []detection
}

type detection struct {
	id   int64
	json []byte
}

func newDetection(id int64, values object) detection {
	return detection{id, fields.Join(deviceLevel.fields, values, fields.Channels|fields.Symbols)}
}

func (e *entry) json() []byte {
	slices.SortStableFunc(e.devices, func(a, b detection) int { return cmp.Compare(a.id, b.id) })
	var devices []byte
	for _, d := range e.devices {
		devices = appendItem(devices, d.json)
	}
	if e.values[devicesField.Name] = devices; devices == nil {
		e.values[devicesField.Name] = []byte("[]")
	}
	isOK, isOne := string(e.values["status"]) == `"ok"`, string(e.values["frames"]) == "1"
	return fields.Join(recordFields, e.values, fields.OK.If(isOK)|fields.Several.If(!isOne))
}

// lines gives each entry as JSON.
func lines(entries []*entry) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for _, e := range entries {
			if !yield(e.json()) {
				return
			}
		}
	}
}
