package publish

import (
	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/format/fields"
)

// Arrays says which of each device's arrays go into JSON.
type Arrays struct{ Channels, Symbols bool }

var recordFields = fields.Of[Record]()

func appendRecord(b []byte, r *Record, arrays Arrays) []byte {
	ofRecord := fields.OK.If(r.Status == frame.OK) | fields.Several.If(r.Frames > 1) | fields.Split.If(r.Parts > 1)
	ofOutput := fields.Channels.If(arrays.Channels) | fields.Symbols.If(arrays.Symbols)
	return recordFields.AppendJSON(b, r, ofRecord|ofOutput)
}
