package scoring

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

func open(text string) (*Truth, error) { return OpenTruth(strings.NewReader(text), int64(len(text))) }

func records(text string) Records { return JSONRecords(textfile.NewReader(strings.NewReader(text))) }

func scored(truth, results string, devices int) (*Score, error) {
	t, err := open(truth)
	if err != nil {
		return nil, err
	}
	return t.Score(context.Background(), records(results), devices)
}

func inUTF16(text string) string {
	encoded := []byte{0xFF, 0xFE}
	for _, unit := range utf16.Encode([]rune(text)) {
		encoded = append(encoded, byte(unit), byte(unit>>8))
	}
	return string(encoded)
}

const fewResults = `{"frame":0,"sample":5,"status":"ok","devices":[{"id":1},{"id":9,"name":"a}\"{"}]}
{"frame":1,"frames":3,"status":"lost"}
{"frame":4,"sample":405,"status":"ok","devices":[]}`

// In each, devices 1 and 2 send in frame 0, and device 3 in frame 4.
var sameTruths = map[string]string{
	"JSON lines, by sample": "{\"frame\":0,\"devices\":[2,1]}\r\n\r\n{\"frame\":7,\"sample\":404,\"devices\":[{\"id\":3}]}",
	"MATLAB's jsonencode":   "[\n {\"frame\": 0,\n  \"devices\": [1.0, 2]},\n {\"frame\": 4, \"devices\": 3}\n]",
	"a comment and floats":  "# sent\n{\"frame\":0.0,\"devices\":[\"1\",2]}\n{\"frame\":4e0,\"devices\":[3]}",
	"no header":             "0 1 2\n4 3\n",
	"a title":               "\ufeffSchedule\nframe;id\n0;1\n0;2\n4;3\n",
	"device first":          "device,frame\n3,4\n1,0\n2,0\n",
	"other columns":         "Note,Device ID,gain,Frame No.\n#1,1,7,0\n\"a,\nb\",2,7,0\n,3,7,4\n",
	"pandas' index":         ",frame,id\n0,0,1.0\n1,0,2.0\n2,4,3.0\n3,4,\n",
	"NumPy's savetxt":       "# device frame\n1.0e+00 0.0e+00\n2.0e+00 0.0e+00\n3.0e+00 4.0e+00\n",
	"Excel's Unicode text":  inUTF16("Device\tFrame\t\r\n1\t0\t\r\n2\t0\t\r\n\t\t\r\n3\t4\t\r\n"),
	"lists":                 "sep=,\rids,frame\r\"[1, 2]\",0\r3,4\r",
	"a list that runs on":   "frame,devices\n0,1,2\n4,3\n",
	"numbered columns":      "id1,id2,frame\n1,2,0\n3,NaN,4\n",
	"names beside ids":      "device,id,frame\nmeter,1,0\nvalve,2,0\ndevice,id,frame\npump,3,4\n",
	"a flag for each row":   "frame,id,active\n0,1,TRUE\n0,2,1\n0,9,0\n4,3,yes\n",
	"a table of results":    "frame,frames,status,id\n0,1,ok,1\n0,1,ok,2\n1,3,lost,\n4,1,ok,3\n",
}

func TestATruthReadsAlikeHoweverItWasSaved(t *testing.T) {
	for name, truth := range sameTruths {
		s, err := scored(truth, fewResults, 12)
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		// Two of the three senders are missed. Ten devices are silent in frame 0 and eleven in frame 4, and one is a ghost.
		if s.Missed.Value() != 2.0/3 || s.FalseAlarms.Value() != 1.0/21 || s.NotOK != 3 || s.Unknown != 0 || s.Unreported != 0 {
			t.Errorf("%s:\n%v", name, s)
		}
	}
}

func TestADoubtfulTruthIsRefused(t *testing.T) {
	for words, truth := range map[string]string{
		`line 2: the header "who,when"`:          "who,when\n1,0\n",
		`"id" and "device" could both be`:        "id,device,frame\n0,5,0\n",
		`line 3: "pump" is not a device's id`:    "frame,id\n0,1\n0,pump\n",
		"a 0 or 1 for each device":               "frame,dev0,dev1,dev2\n0,0,1,1\n",
		"line 2: it has 3 cells":                 "id,frame\n1,2,0\n",
		"id 12 is not one of 12 devices":         "frame,id\n0,12\n",
		"it lists no frame":                      "frame,id\n",
		`line 2: it needs "frame" and "devices"`: "{\"frame\":0,\"devices\":[]}\n{\"frame\":1}",
		"line 1: its braces or quotes":           "{\"frame\":0,\"devices\":[]\n{\"frame\":1}",
	} {
		_, err := scored(truth, fewResults, 12)
		kit.Refused(t, err, words)
	}
}

func TestResultsThatWereCutShortAreScored(t *testing.T) {
	s := kit.Must(scored("0 1 2\n4 3", fewResults[:len(fewResults)-9], 0))
	if s.Missed.Value() != 0.5 || s.Unreported != 1 || !strings.Contains(fmt.Sprint(s.Warnings), "line 3") {
		t.Error(s, s.Warnings)
	}
}

// cell has 40 frames. Device 1 sends in each at 12 dB and is found. Device 2 sends in the odd ones at -8.5 dB, is
// missed in every second of those, and brings the ghost 7 with it when it is found.
func cell(firstID int) (truth, results []string) {
	for f := range 40 {
		senders, found := fmt.Sprintf(`{"id":%d,"snr_db":12}`, firstID+1), `{"id":1,"snr_db":11}`
		if f%2 == 1 {
			senders += fmt.Sprintf(`,{"id":%d,"power":0.282}`, firstID+2)
		}
		if f%4 == 1 {
			found += `,{"id":2,"snr_db":-7},{"id":7}`
		}
		truth = append(truth, fmt.Sprintf(`{"frame":%d,"sample":%d,"devices":[%s]}`, f, 100*f, senders))
		results = append(results, fmt.Sprintf(`{"frame":%d,"sample":%d,"status":"ok","noise_power":2,"devices":[%s]}`, f, 100*f+3, found))
	}
	return truth, results
}

func report(truth, results []string) string {
	s := kit.Must(scored(strings.Join(truth, "\n"), strings.Join(results, "\n"), 10))
	return regexp.MustCompile(` +`).ReplaceAllString(s.String(), " ") + fmt.Sprint(s.Warnings)
}

func TestTheReportSaysWhyDevicesWereMissed(t *testing.T) {
	truth, results := cell(0)
	withoutLevels := strings.Split(regexp.MustCompile(`,"(snr_db|power)":[0-9.]+`).ReplaceAllString(strings.Join(truth, "\n"), ""), "\n")
	countingFromOne, _ := cell(1)
	for got, rows := range map[string][]string{
		report(truth, results): {
			" -9 to -8 20 10 50.0 %\n 12 to 13 40 0 0.0 %\n", " 1 20 20 0 0.0 % 0.000\n 2 20 40 10 25.0 % 0.500\n",
			"(1 of 1)\n id sent missed share mean SNR in dB\n 2 20 10 50.0 % -8.5\n", " 7 40 10 25.0 % 2\n[]",
		},
		report(withoutLevels, results):   {"when it was found", " -7 to -6 20 10 50.0 %\n 11 to 12 40 0 0.0 %\n"},
		report(countingFromOne, results): {"count ids from 1"},
	} {
		for _, row := range rows {
			if !strings.Contains(got, row) {
				t.Errorf("%q is not in\n%s", row, got)
			}
		}
	}
}

func TestOrderDoesNotChangeTheScore(t *testing.T) {
	truth, results := cell(0)
	want, random := report(truth, results), rand.New(rand.NewPCG(1, 2))
	shuffled := func(lines []string) []string {
		lines = append([]string(nil), lines...)
		random.Shuffle(len(lines), func(i, j int) { lines[i], lines[j] = lines[j], lines[i] })
		return lines
	}
	for _, got := range []string{report(shuffled(truth), results), report(truth, shuffled(results))} {
		if got != want {
			t.Errorf("got\n%s\nwant\n%s", got, want)
		}
	}
}

func TestFilesInOrderAreNeverHeld(t *testing.T) {
	lines, results := cell(0)
	truth := kit.Must(open(strings.Join(lines, "\n")))
	tenRuns := strings.Repeat(strings.Join(results, "\n"), 10)
	s := kit.Must(truth.Score(t.Context(), records(tenRuns), 0))
	if truth.held != nil || s.Ghosts.Count != 400 || s.Unreported != 0 {
		t.Errorf("%d frames held:\n%v", len(truth.held), s)
	}
}

func TestChannelsGiveTheNMSE(t *testing.T) {
	s := kit.Must(scored(`{"frame":0,"devices":[{"id":1,"channel":[[3,0],[0,4]]}]}`,
		`{"frame":0,"status":"ok","devices":[{"id":1,"channel":[[3,0],[0,-1]]}]}`, 0))
	if s.NMSE.Value() != 1 { // an error of 5 on a channel of norm 5
		t.Error(s)
	}
}

func FuzzTruth(f *testing.F) {
	f.Add(`{"frame":0,"sample":1,"status":"ok","devices":[{"id":1,"channel":[[1,2]]},4]}`)
	for _, truth := range sameTruths {
		f.Add(truth)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, results := range []string{text, fewResults} {
			if s, err := scored(text, results, 10); err == nil {
				if fmt.Fprint(io.Discard, s.String()); s.Missed.Value() > 1 || s.Unreported < 0 {
					t.Error("more were missed than sent")
				}
			}
		}
	})
}
