package cluster

import (
	"bytes"
	"encoding"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"reflect"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/pool/blocksolver"
)

// A run's setup is a gob stream: the fingerprint, and then the name and the value of each field of its blocksolver.Config
// that is set. A field of an interface type needs its concrete type registered with gob, and what travels of that type
// listed in the fingerprint.

// matrix stands in for a mat.CDense, which gob cannot see into.
type matrix struct {
	Rows, Columns int
	Values        []complex128
}

func encodeSetup(c blocksolver.Config) ([]byte, error) {
	var data bytes.Buffer
	encoder := gob.NewEncoder(&data)
	if err := encoder.Encode(ownFingerprint); err != nil {
		return nil, err
	}
	for _, part := range []reflect.Value{reflect.ValueOf(&c.Config).Elem(), reflect.ValueOf(&c).Elem()} {
		for field, value := range part.Fields() {
			if field.Anonymous || value.IsZero() || staysLocal(part.Type(), field) {
				continue
			}
			if err := errors.Join(encoder.Encode(field.Name), encodeSetting(encoder, value)); err != nil {
				return nil, fmt.Errorf("%v.%s cannot be sent to workers: %w", part.Type(), field.Name, err)
			}
		}
	}
	return data.Bytes(), nil
}

func encodeSetting(encoder *gob.Encoder, value reflect.Value) error {
	if !value.CanInterface() {
		return errors.New("it is not exported")
	}
	switch setting := value.Addr().Interface().(type) {
	case **mat.CDense:
		var m matrix
		m.Rows, m.Columns = (*setting).Dims()
		for i := range m.Rows * m.Columns {
			m.Values = append(m.Values, (*setting).At(i/m.Columns, i%m.Columns))
		}
		return encoder.Encode(m)
	case encoding.TextMarshaler:
		text, err := setting.MarshalText()
		return errors.Join(err, encoder.Encode(text))
	default:
		return encoder.Encode(setting)
	}
}

func decodeSetup(data []byte) (blocksolver.Config, error) {
	var c blocksolver.Config
	decoder := gob.NewDecoder(bytes.NewReader(data))
	var runsFingerprint string
	if decoder.Decode(&runsFingerprint) != nil {
		return c, errDamaged
	}
	if runsFingerprint != ownFingerprint {
		return c, errOtherRelease
	}
	for {
		var name string
		if err := decoder.Decode(&name); errors.Is(err, io.EOF) && c.Pilots != nil {
			return c, nil
		} else if err != nil {
			return c, errDamaged
		}
		value := reflect.ValueOf(&c).Elem().FieldByName(name)
		if !value.CanSet() {
			return c, errDamaged
		}
		if err := decodeSetting(decoder, value); err != nil {
			return c, fmt.Errorf("the setting %s: %w", name, err)
		}
	}
}

func decodeSetting(decoder *gob.Decoder, value reflect.Value) error {
	switch setting := value.Addr().Interface().(type) {
	case **mat.CDense:
		var m matrix
		if err := decoder.Decode(&m); err != nil {
			return err
		}
		if m.Rows < 1 || m.Columns < 1 || len(m.Values)%m.Rows != 0 || len(m.Values)/m.Rows != m.Columns {
			return errDamaged
		}
		*setting = mat.NewCDense(m.Rows, m.Columns, m.Values)
		return nil
	case encoding.TextUnmarshaler:
		var text []byte
		if err := decoder.Decode(&text); err != nil {
			return err
		}
		return setting.UnmarshalText(text)
	default:
		return decoder.Decode(setting)
	}
}
