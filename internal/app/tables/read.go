package tables

import (
	"archive/zip"
	"io"
	"iter"
	"os"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/internal/format/fields"
)

// signature comes before the run's id in the comment of an .npz and the header of a .mat.
const signature = "sdr-jadce run "

// RunOf is the id of the run that wrote a table, or "" for any other file.
func RunOf(path string) string {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return ""
	}
	file, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer file.Close()
	var comment string
	switch extension(path) {
	case ".csv":
		if record, err := ReadCSV(file)(); err == nil {
			return record.Run
		}
	case ".npz":
		if archive, err := zip.NewReader(file, info.Size()); err == nil {
			comment = archive.Comment
		}
	case ".mat":
		header, _ := io.ReadAll(io.LimitReader(file, matHeaderText))
		comment = string(header)
	}
	_, run, _ := strings.Cut(comment, signature)
	return strings.TrimSpace(run)
}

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
