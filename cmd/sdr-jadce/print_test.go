package main

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

func TestPrintReadsTextHoweverItWasSaved(t *testing.T) {
	t.Chdir(t.TempDir())
	const line = `{"frame":7,"status":"ok","devices":[{"id":3,"name":"Küche"}],"mine":1}` + "\n"
	for _, c := range []struct{ text, want, warning string }{
		{kit.Must(unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(line)), line, ""},
		{"\ufeff" + line + "\ufeff" + strings.ReplaceAll(line, ",", ",\r\n"), line + line, ""},
		{line + line[:20], line, "cut short"},
		{"", "", ""},
		{
			"id;status;frame;name;time_ns\r\n5;OK;8;;1,7E+18\r\n9;ok;7;K\xfcche;\r\n2;ok;8;'007;1,7E+18\r\n",
			`{"frame":7,"status":"ok","devices":[{"id":9,"name":"K` + "\ufffd" + `che"}]}` + "\n" +
				`{"frame":8,"status":"ok","devices":[{"id":2,"name":"007"},{"id":5}]}` + "\n",
			"not UTF-8",
		},
		{
			"run,frame,id,status\nb,0,1,ok\na,0,2,ok\n",
			`{"run":"b","frame":0,"status":"ok","devices":[{"id":1}]}` + "\n" + `{"run":"a","frame":0,"status":"ok","devices":[{"id":2}]}` + "\n",
			"",
		},
	} {
		printing := begin(t, "print %s", kit.Write(t, ".", "results.mat", c.text))
		if got := printing.succeed(t); got != c.want || !printing.log.Has(c.warning) {
			t.Errorf("%q is printed as %q, with the log %s", c.text, got, &printing.log)
		}
	}
}

func TestPrintNamesWhatIsWrong(t *testing.T) {
	t.Chdir(t.TempDir())
	for words, text := range map[string]string{
		"bad: line 2: it is not a record": "\n{\"frame\":0}\n",
		"bad: line 2: it is cut short":    "frame,id,status,power,snr_db\n0,4,ok,0.2",
		"save it with -v7":                "MATLAB 7.3 MAT-file",
		"no array frames_frame":           read(secondRelease + "/pilots.npy"),
		"damaged or cut short":            read(secondRelease + "/results.mat")[:3001],
	} {
		fails(t, begin(t, "print %s", kit.Write(t, ".", "bad", text)), 1, words)
	}
}
