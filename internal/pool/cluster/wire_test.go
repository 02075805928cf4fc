package cluster

import (
	"bytes"
	"encoding/gob"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/estimate"
	"github.com/sdr-jadce/sdr-jadce/internal/pool/blocksolver"
)

// filler gives every field that travels a value of its own.
type filler struct {
	t    *testing.T
	last int
}

func (f *filler) fill(v reflect.Value) {
	f.last++
	number := f.last%100 + 1
	switch kind := v.Kind(); {
	case v.Type() == reflect.TypeFor[*mat.CDense]():
		v.Set(reflect.ValueOf(mat.NewCDense(2, 3, []complex128{1, 2, 3i, 4, 5, complex(float64(number), 1)})))
	case v.Type() == reflect.TypeFor[detect.Rule]():
		v.Set(reflect.ValueOf(detect.FalseAlarm(0.1 / 3)))
	case v.CanInt():
		v.SetInt(int64(number))
	case v.CanUint():
		v.SetUint(uint64(number))
	case v.CanFloat():
		v.SetFloat(float64(number) / 7)
	case v.CanComplex():
		v.SetComplex(complex(float64(number), -1.0/3))
	case kind == reflect.Bool:
		v.SetBool(true)
	case kind == reflect.String:
		v.SetString(strings.Repeat("é", number))
	case kind == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		f.fill(v.Elem())
	case kind == reflect.Slice || kind == reflect.Array:
		if kind == reflect.Slice {
			v.Set(reflect.MakeSlice(v.Type(), 2, 2))
		}
		for i := range v.Len() {
			f.fill(v.Index(i))
		}
	case kind == reflect.Struct:
		for field, value := range v.Fields() {
			isHidden := !field.IsExported() || field.Type.Kind() == reflect.Func || field.Type.Kind() == reflect.Chan
			switch {
			case staysLocal(v.Type(), field):
			case isHidden:
				f.t.Errorf("%v.%s cannot travel: export it as data, or tag it `cluster:\"-\"`", v.Type(), field.Name)
			default:
				f.fill(value)
			}
		}
	}
}

func filled[T any](t *testing.T) *T {
	value := new(T)
	(&filler{t: t}).fill(reflect.ValueOf(value).Elem())
	return value
}

func compareFields[T any](t *testing.T, sent, received *T) {
	t.Helper()
	for field, value := range reflect.ValueOf(sent).Elem().Fields() {
		got := reflect.ValueOf(received).Elem().FieldByIndex(field.Index)
		if field.IsExported() && !reflect.DeepEqual(value.Interface(), got.Interface()) {
			t.Errorf("%T.%s left as %v and arrived as %v", *sent, field.Name, value, got)
		}
	}
}

func TestEverySettingReachesTheWorkers(t *testing.T) {
	sent := filled[blocksolver.Config](t)
	data, err := encodeSetup(*sent)
	if err != nil {
		t.Fatal(err)
	}
	received, err := decodeSetup(data)
	if err != nil {
		t.Fatal(err)
	}
	compareFields(t, sent, &received)
}

func TestASettingOfAnInterfaceTypeTravels(t *testing.T) {
	gob.Register(matrix{})
	var sent, received any = matrix{Rows: 3}, nil
	var data bytes.Buffer
	err := encodeSetting(gob.NewEncoder(&data), reflect.ValueOf(&sent).Elem())
	err = errors.Join(err, decodeSetting(gob.NewDecoder(&data), reflect.ValueOf(&received).Elem()))
	if err != nil || !reflect.DeepEqual(sent, received) {
		t.Errorf("got %v, %v", received, err)
	}
}

// checkTrips sends a full value and an empty one into the same memory, and every shortened message.
func checkTrips[T any](t *testing.T) {
	c, err := planCodec(reflect.TypeFor[T]())
	if err != nil {
		t.Fatalf("%v: make it plain data, or tag it `cluster:\"-\"`", err)
	}
	received := new(T)
	for _, sent := range []*T{filled[T](t), new(T), filled[T](t)} {
		data := c.encode(nil, reflect.ValueOf(sent).Elem())
		if err := decodeWhole(c, data, received); err != nil {
			t.Fatal(err)
		}
		compareFields(t, sent, received)
		for size := range len(data) {
			if decodeWhole(c, data[:size], new(T)) == nil {
				t.Fatalf("%d of %d bytes passed for a whole %T", size, len(data), *sent)
			}
		}
	}
}

func TestEveryFieldOfABlockAndItsSolutionTravels(t *testing.T) {
	checkTrips[blocksolver.Block](t)
	checkTrips[blocksolver.Solution](t)
	checkTrips[struct {
		Name   string
		Nested [][]complex128
		Option *struct{ Pair [2]float32 }
		Local  func() `cluster:"-"`
	}](t)
}

func TestAFieldThatCannotTravelIsNamed(t *testing.T) {
	type chain struct{ Next *chain }
	for name, value := range map[string]any{"Lookup": struct{ Lookup map[int]int }{}, "hidden": struct{ hidden int }{1}, "Next": chain{}} {
		if _, err := planCodec(reflect.TypeOf(value)); err == nil || !strings.Contains(err.Error(), "."+name) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAWorkerTellsAFaultOfTheSamplesFromItsOwn(t *testing.T) {
	for _, failure := range []error{detect.ErrNotFinite, detect.ErrNumerical, errors.New("out of memory")} {
		err := decodeResult(appendResult(nil, nil, fmt.Errorf("solving: %w", failure)), 1, 1, nil)
		isOfSamples := failure.Error() != "out of memory"
		if errors.Is(err, failure) != isOfSamples || !errors.Is(err, ErrFailed) || !strings.Contains(err.Error(), failure.Error()) {
			t.Errorf("%v arrived as %v", failure, err)
		}
	}
}

func FuzzMessages(f *testing.F) {
	settings, _ := encodeSetup(blocksolver.Config{Config: detect.Config{Pilots: mat.NewCDense(1, 2, []complex128{1, 1i}), Antennas: 1}})
	f.Add(settings)
	f.Add(appendBlock(nil, &blocksolver.Block{Block: detect.Block{Samples: []complex64{1}, Noise: []float64{2}}, Payload: []complex64{3}}))
	f.Add(appendSolution(nil, &blocksolver.Solution{
		Result:   detect.Result{Devices: []detect.Device{{ID: 1}}, Noise: []float64{1}},
		Channels: estimate.Channels{Values: []complex64{1}, ErrorVariance: []float64{1}},
	}))
	f.Fuzz(func(t *testing.T, data []byte) {
		var block blocksolver.Block
		if decodeBlock(data, &block) == nil && !bytes.Equal(appendBlock(nil, &block), data) {
			t.Error("a block changed")
		}
		var s blocksolver.Solution
		if decodeSolution(data, 2, 1, &s) == nil && !bytes.Equal(appendSolution(nil, &s), data) {
			t.Error("a solution changed")
		}
		items, _ := splitItems(data)
		for _, item := range items {
			if err := decodeResult(item, 2, 1, &s); err != nil && !errors.Is(err, ErrFailed) {
				t.Errorf("a damaged result would end the run: %v", err)
			}
		}
		if c, err := decodeSetup(data); err == nil && c.Pilots.IsEmpty() {
			t.Error("settings without pilots")
		}
	})
}
