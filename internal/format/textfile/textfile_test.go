package textfile

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestTheMarkAloneDecidesTheEncoding(t *testing.T) {
	for data, want := range map[string]string{
		"\xff\xfe\xe9\x00\r\x00\n\x00": "é\n", "\xfe\xff\x00\xe9\x00\r": "é\n", "\ufeffé\r\r\n\ufeff\x1a": "é\n",
		"\xe9\n": "\ufffd\n", "a\x00b": "a\x00b", "a": "a", "": "",
	} {
		if got := Decode([]byte(data)); got != want {
			t.Errorf("%q became %q, want %q", data, got, want)
		}
	}
}

func TestWideTextThatIsNotMarkedAsUTF16IsRefused(t *testing.T) {
	path := filepath.Join(t.TempDir(), "names.txt")
	for _, data := range []string{"a\x00b\x00", "\xff\xfe\x00\x00a\x00\x00\x00"} {
		if err := os.WriteFile(path, []byte(data), 0o600); err != nil {
			t.Fatal(err)
		}
		if text, err := Read(path); err == nil || !strings.Contains(err.Error(), "save it as UTF-8") {
			t.Errorf("%q became %q, %v", data, text, err)
		}
	}
}
