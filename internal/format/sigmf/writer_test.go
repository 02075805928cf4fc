package sigmf

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

func TestARecordingIsWholeAfterEveryCapture(t *testing.T) {
	stem := filepath.Join(t.TempDir(), "lab")
	w := kit.Must(Create(stem))
	kit.Check(t, w.Describe(Global{Datatype: "cu8"}))
	expect := func(captures int) []byte {
		text := kit.Must(os.ReadFile(stem + MetaSuffix))
		if meta := kit.Must(ParseMeta(text)); len(meta.Captures) != captures || int(meta.Captures[captures-1].SampleStart) != captures-1 {
			t.Fatalf("%d captures, want %d", len(meta.Captures), captures)
		}
		return text
	}
	const captures = 200 // enough to cross pages, and to outgrow the first file
	for i := range captures {
		kit.Check(t, w.Begin(Capture{SampleStart: Whole(i), Datetime: "2026-01-01T00:00:00.000000000Z"}))
		expect(i + 1)
	}
	kit.Check(t, w.Close())
	if bytes.Contains(expect(captures), bytes.Repeat([]byte(" "), 10)) {
		t.Error("the finished file still has its spare room")
	}
}

func TestOurAnnotationsDoNotCountTowardsTheLimit(t *testing.T) {
	const limit = 2000
	const source = `{"global":{"core:datatype":"cu8"},"captures":[{"core:sample_start":7}],"annotations":[{"core:sample_start":500}]}`
	path := kit.Write(t, t.TempDir(), "a"+MetaSuffix, source)
	a := kit.Must(NewAnnotator(path, path, Global{}))
	for i := range int64(1000) {
		kit.Check(t, a.Add(Annotation{SampleStart: i}))
	}
	kit.Check(t, a.Close())
	written := string(kit.Must(os.ReadFile(path)))
	text := kit.Must(readMeta(strings.NewReader(written), limit))
	meta := kit.Must(ParseMeta(text))
	if meta.Captures[0].SampleStart != 7 || !bytes.Contains(text, []byte(`"annotations":[{"core:sample_start":500}]`)) {
		t.Errorf("read %s", text)
	}
	_, err := readMeta(strings.NewReader(strings.ReplaceAll(written, generator, "another")), limit)
	kit.Refused(t, err, "past the limit")
}

func FuzzReadMeta(f *testing.F) {
	f.Add(`{"global":{},"annotations":[{"core:generator":"sdr-jadce"},{},{"core:generator":"sdr-jadce"}],"x":1}`)
	f.Fuzz(func(t *testing.T, text string) {
		if text == "" {
			return
		}
		if kept, err := readMeta(strings.NewReader(text), int64(len(text)-1)); err == nil && !json.Valid(kept) {
			t.Errorf("%s became %s", text, kept)
		}
	})
}
