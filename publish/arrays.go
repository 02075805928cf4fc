package publish

import (
	"bytes"
	"encoding/json"
	"errors"
	"strconv"

	"github.com/nats-io/nats.go"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/format/fields"
	"github.com/sdr-jadce/sdr-jadce/internal/format/npy"
)

// Channels, symbols and the paths' channels each travel as a .npy array, under headers that name each row's device.

// row is a row of such an array, in its place in a record.
type row struct {
	device int
	values *[]complex64
	path   *Path // nil for a row of the device itself
}

// rows lists those of the array on the subject that ends in token.
func (r *Record) rows(token string) []row {
	rows := make([]row, 0, len(r.Devices))
	for i := range r.Devices {
		switch d := &r.Devices[i]; token {
		case channelsToken:
			rows = append(rows, row{device: d.ID, values: (*[]complex64)(&d.Channel)})
		case symbolsToken:
			rows = append(rows, row{device: d.ID, values: (*[]complex64)(&d.Symbols)})
		case pathsToken:
			for k := range d.Paths {
				rows = append(rows, row{device: d.ID, values: (*[]complex64)(&d.Paths[k].Channel), path: &d.Paths[k]})
			}
		}
	}
	return rows
}

func (d Device) hasPaths() bool { return len(d.Paths) > 0 }

var pathDelay = fields.Named(fields.Of[Path]().All, "delay_samples")

func (s *natsSink) arrayMessage(r *Record, token string, columns int) *nats.Msg {
	rows := r.rows(token)
	data := npy.AppendHeader(s.spare.take(128+8*len(rows)*columns), 8, len(rows), columns)
	var ids, delays []byte
	separator := ""
	for _, row := range rows {
		data = append(data, sample.Bytes(*row.values)...)
		ids = strconv.AppendInt(append(ids, separator...), int64(row.device), 10)
		if row.path != nil {
			delays = fields.AppendNumber(append(delays, separator...), pathDelay.Round(row.path.DelaySamples))
		}
		separator = ","
	}
	m := s.stamped(r, token, data)
	m.Header.Set("Devices", "["+string(ids)+"]")
	if delays != nil {
		m.Header.Set("Delays", "["+string(delays)+"]")
	}
	if r.Parts > 1 {
		m.Header.Set("Part", strconv.Itoa(r.Part))
		m.Header.Set("Parts", strconv.Itoa(r.Parts))
	}
	return m
}

// attachArray fills the last rows of a record from a message on the subject that ends in token.
func attachArray(r *Record, token string, header nats.Header, data []byte) error {
	var ids []int
	array, err := npy.ReadHeader(bytes.NewReader(data))
	if err = errors.Join(err, json.Unmarshal([]byte(header.Get("Devices")), &ids)); err != nil {
		return err
	}
	isMatrix := array.Element == npy.Element{Kind: 'c', Size: 8} && !array.Fortran && len(array.Shape) == 2
	if !isMatrix || array.Start+8*array.Count() != int64(len(data)) {
		return errors.New("its body is not a complex64 matrix")
	}
	rows := r.rows(token)
	if array.Shape[0] != int64(len(ids)) || len(ids) > len(rows) {
		return errors.New("its array does not match its devices")
	}
	values, columns := make([]complex64, array.Count()), int(array.Shape[1])
	sample.Float32.Decode(values, data[array.Start:])
	for i, row := range rows[len(rows)-len(ids):] {
		if row.device != ids[i] {
			return errors.New("its devices are not the record's")
		}
		*row.values = values[i*columns:][:columns:columns]
	}
	return nil
}
