package publish

import (
	"bytes"
	"encoding/json"
	"errors"
	"strconv"

	"github.com/nats-io/nats.go"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/format/npy"
)

// Channels and symbols each travel as a .npy array with a row for each device, under headers that name the devices.

// row is the device's row of the array on the subject that ends in token.
func (d *Device) row(token string) *[]complex64 {
	if token == symbolsToken {
		return (*[]complex64)(&d.Symbols)
	}
	return (*[]complex64)(&d.Channel)
}

func (s *natsSink) arrayMessage(r *Record, token string, columns int) *nats.Msg {
	data := npy.AppendHeader(make([]byte, 0, 128+8*len(r.Devices)*columns), 8, len(r.Devices), columns)
	ids := []byte("[")
	for i := range r.Devices {
		if i > 0 {
			ids = append(ids, ',')
		}
		ids = strconv.AppendInt(ids, int64(r.Devices[i].ID), 10)
		data = append(data, sample.Bytes(*r.Devices[i].row(token))...)
	}
	m := s.message(r, token, data)
	if m.Header == nil {
		m.Header = nats.Header{}
	}
	m.Header.Set("Frame", strconv.FormatInt(r.Frame, 10))
	m.Header.Set("Run", r.Run)
	m.Header.Set("Devices", string(ids)+"]")
	if r.Parts > 1 {
		m.Header.Set("Part", strconv.Itoa(r.Part))
		m.Header.Set("Parts", strconv.Itoa(r.Parts))
	}
	return m
}

// attachArray gives the last devices of a record the rows of a message on the subject that ends in token.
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
	if array.Shape[0] != int64(len(ids)) || len(ids) > len(r.Devices) {
		return errors.New("its array does not match its devices")
	}
	values, columns := make([]complex64, array.Count()), int(array.Shape[1])
	sample.Float32.Decode(values, data[array.Start:])
	for i, id := range ids {
		device := &r.Devices[len(r.Devices)-len(ids)+i]
		if device.ID != id {
			return errors.New("its devices are not the record's")
		}
		*device.row(token) = values[i*columns:][:columns:columns]
	}
	return nil
}
