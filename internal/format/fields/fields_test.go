package fields

import (
	"encoding/json"
	"reflect"
	"testing"
)

type leg struct {
	Length float64     `json:"length" field:"decimals=1"`
	Gains  []complex64 `json:"gains" field:"channels"`
}

type everyKind struct {
	Count   int      `json:"count" field:"optional"`
	Time    int64    `json:"time"`
	Delay   *int     `json:"delay"`
	Level   *float64 `json:"level" field:"ok,decimals=2"`
	IsLate  bool     `json:"late" field:"optional"`
	Name    string   `json:"name" field:"optional"`
	Message Hex      `json:"message"`
	Doubts  []string `json:"doubts"`
	Legs    []leg    `json:"legs" field:"always"`
}

var full = everyKind{
	-3, 1<<60 + 1, new(0), new(-1.236), true, "a\"\n", Hex{0, 0xAB}, []string{"crowd", "gain step"},
	[]leg{{2.26, []complex64{1 - 2i, 0.5i}}, {Length: 4}},
}

func TestEachKindIsWrittenOrLeftOut(t *testing.T) {
	const start = `{"count":-3,"time":1152921504606846977,"delay":0,`
	const end = `"late":true,"name":"a\"\u000a","message":"00ab","doubts":["crowd","gain step"],`
	for _, c := range []struct {
		value everyKind
		holds Condition
		want  string
	}{
		{everyKind{Doubts: []string{}}, OK, `{"time":0,"legs":[]}`},
		{everyKind{Message: Hex{}}, OK, `{"time":0,"message":"","legs":[]}`},
		{full, Symbols, start + end + `"legs":[{"length":2.3},{"length":4.0}]}`},
		{full, OK | Channels, start + `"level":-1.24,` + end + `"legs":[{"length":2.3,"gains":[[1.0,-2.0],[0.0,0.5]]},{"length":4.0}]}`},
	} {
		if got := string(Of[everyKind]().AppendJSON([]byte("x"), &c.value, c.holds)); got != "x"+c.want {
			t.Errorf("got  %s\nwant x%s", got, c.want)
		}
	}
}

func TestNumbersKeepSevenDigitsAndTheirPoint(t *testing.T) {
	for x, want := range map[float64]string{
		1: "1.0", -120: "-120.0", 0.5: "0.5", 98765.432: "98765.43", 9.99999996: "10.0", 999999.97: "1000000.0", 0.099999999: "0.1",
		1.2345678e-12: "0.000000000001234568", 1e-12: "0.000000000001", 9e-13: "9.000000e-13", 1e6: "1.000000e+06",
	} {
		if got := string(AppendNumber(nil, x)); got != want {
			t.Errorf("%v became %s", x, got)
		}
	}
}

func TestEncodingAllocatesNothing(t *testing.T) {
	list, buffer := Of[everyKind](), make([]byte, 0, 1000)
	if n := testing.AllocsPerRun(10, func() { onStack := full; list.AppendJSON(buffer, &onStack, OK|Channels) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestNoBytesAreUnlikeAbsentOnes(t *testing.T) {
	var got []Hex
	if err := json.Unmarshal([]byte(`["00Ab","",null]`), &got); err != nil || !reflect.DeepEqual(got, []Hex{{0, 0xAB}, {}, nil}) {
		t.Errorf("got %#v, %v", got, err)
	}
}

func TestAMisspelledTagPanics(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("it was taken")
		}
	}()
	Of[struct {
		X int `json:"x" field:"optionl"`
	}]()
}
