package sigmf

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

func FuzzAnnotator(f *testing.F) {
	f.Add(`{"global":{"core:datatype":"cu8","core:extensions":[{"name":"x","optional":true}]},
		"captures":[{"core:sample_start":0},{"core:sample_start":3,"core:global_index":9}],
		"annotations":[{"core:sample_start":50},{"core:sample_start":1,"core:generator":"sdr-jadce"}]}`, true)
	f.Add(`{"global":{"core:datatype":"cu8"},"captures":{"core:sample_start":"1e1"},"annotations":{"core:sample_start":2.0}}`, false)
	f.Add(`{"GLOBAL":{"core:datatype":"cu8"},"global":null}`, false)
	folder := f.TempDir()
	f.Fuzz(func(t *testing.T, text string, inPlace bool) {
		source, path := kit.Write(t, folder, "in"+MetaSuffix, text), filepath.Join(folder, "out"+MetaSuffix)
		if inPlace {
			path = source
		}
		a, err := NewAnnotator(path, source, Global{})
		if err != nil {
			return
		}
		kit.Check(t, a.Add(Annotation{SampleStart: 10}))
		kit.Check(t, a.Close())
		if written := kit.Must(os.ReadFile(path)); !json.Valid(written) {
			t.Errorf("wrote %s", written)
		}
	})
}

func TestACopyBesideTheSamplesDoesNotNameThemAsCoreDataset(t *testing.T) {
	folder := t.TempDir()
	source := kit.Write(t, folder, "in"+MetaSuffix, `{"global":{"core:datatype":"cu8"},"captures":[
		{"core:sample_start":0,"core:datetime":"2026-03-01T10:00:00Z"},{"core:sample_start":10,"core:datetime":"2026-03-01T10:00:00.1Z"}]}`)
	path := filepath.Join(folder, "out"+MetaSuffix)
	a := kit.Must(NewAnnotator(path, source, Global{}))
	a.FollowDatetime(1000)
	kit.Check(t, a.Add(Annotation{SampleStart: 105}))
	kit.Check(t, a.Close())
	text := kit.Must(os.ReadFile(path))
	if bytes.Contains(text, []byte("core:dataset")) || !bytes.Contains(text, []byte(`"core:sample_start":15,`)) {
		t.Errorf("wrote %s", text)
	}
	if dataset := kit.Must(ParseMeta(text)).Global.Dataset; dataset != "in"+DataSuffix {
		t.Errorf("the copy leads to %q", dataset)
	}
}
