package cluster

import (
	"bytes"
	"encoding/gob"
	"errors"
	"reflect"
	"testing"
)

func TestTheFingerprintFollowsWhatTravels(t *testing.T) {
	type (
		path     struct{ Delay, Power float64 }
		longer   struct{ Delay, Power, Offset float64 }
		swapped  struct{ Power, Delay float64 }
		narrower struct{ Delay, Power float32 }
		cached   struct {
			Delay, Power float64
			Pilot        []complex128 `cluster:"-"`
		}
	)
	of := func(value any) string { return fingerprint(reflect.TypeOf(value)) }
	seen := map[string]any{}
	for _, value := range []any{
		struct{ Paths []path }{}, struct{ Paths []longer }{}, struct{ Paths []swapped }{}, struct{ Paths []narrower }{},
		struct{ Paths *path }{}, struct{ Paths [2]path }{}, struct{ Paths [3]path }{},
	} {
		if other, isTaken := seen[of(value)]; isTaken {
			t.Errorf("%T passes for %T", value, other)
		}
		seen[of(value)] = value
	}
	if of(path{}) != of(cached{}) {
		t.Error("a field that stays local has changed the fingerprint")
	}
}

func TestAWorkerRefusesTheSetupOfAnotherRelease(t *testing.T) {
	pilots := []any{"Pilots", matrix{Rows: 1, Columns: 2, Values: []complex128{1, 1i}}}
	for name, c := range map[string]struct {
		opening []any
		want    error
	}{
		"the same":       {[]any{ownFingerprint}, nil},
		"another":        {[]any{fingerprint(reflect.TypeFor[matrix]())}, errOtherRelease},
		"no fingerprint": {nil, errOtherRelease},
	} {
		var data bytes.Buffer
		encoder := gob.NewEncoder(&data)
		for _, value := range append(c.opening, pilots...) {
			if err := encoder.Encode(value); err != nil {
				t.Fatal(err)
			}
		}
		if _, err := decodeSetup(data.Bytes()); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}
