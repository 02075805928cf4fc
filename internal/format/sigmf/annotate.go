package sigmf

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"sort"
	"strings"

	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/internal/base/safefile"
)

const generator = "sdr-jadce"

// Annotation is a detected device.
type Annotation struct {
	SampleStart int64   `json:"core:sample_start"`
	SampleCount int64   `json:"core:sample_count"`
	Label       string  `json:"core:label"`
	Generator   string  `json:"core:generator"`
	Frame       int64   `json:"jadce:frame"`
	Device      int     `json:"jadce:device"`
	SNRdB       float32 `json:"jadce:snr_db"`
}

// Annotator writes a recording's metadata again with annotations. The file appears whole on Close.
type Annotator struct {
	// Log is told if an earlier file is set aside.
	Log zerolog.Logger

	path         string
	keepsEarlier bool
	file         *safefile.File
	out          *bufio.Writer
	others       []foreignAnnotation // still to be merged in
	segments     []Segment
	separator    string
}

type foreignAnnotation struct {
	Start     Whole  `json:"core:sample_start"`
	Generator string `json:"core:generator"`
	text      json.RawMessage
}

// NewAnnotator starts from the metadata file at source, or if that is "", from metadata without a dataset.
func NewAnnotator(path, source string, fallback Global) (*Annotator, error) {
	fallback.Version = version
	fallback.MetadataOnly = true
	text, err := json.Marshal(Meta{Global: fallback, Captures: []Capture{{}}})
	if source != "" {
		text, err = ReadMetaFile(source)
	}
	if isSameFile(path, source) {
		path = source
	}
	var meta Meta
	var top map[string]json.RawMessage
	var parts struct {
		Global      map[string]json.RawMessage `json:"global"` // as text, since a float64 would round a count of nanoseconds
		Annotations oneOrMany[json.RawMessage] `json:"annotations"`
	}
	if err = cmp.Or(err, unmarshal(text, &top), unmarshal(text, &parts)); err != nil {
		return nil, err
	} else if parts.Global == nil {
		return nil, fmt.Errorf("%s: global is missing", source)
	}
	a := &Annotator{Log: zerolog.Nop(), path: path}
	if source != "" {
		if meta, err = ParseMeta(text); err != nil {
			return nil, err
		} else if a.segments, err = meta.Segments(); err != nil {
			return nil, err
		}
		pointAtDataset(parts.Global, path, source)
	}
	if !slices.ContainsFunc(meta.Global.Extensions, func(e Extension) bool { return e.Name == Ours.Name }) {
		parts.Global["core:extensions"], _ = json.Marshal(append(meta.Global.Extensions, Ours))
	}
	for _, text := range parts.Annotations {
		other := foreignAnnotation{text: text}
		if err := json.Unmarshal(text, &other); err != nil {
			return nil, fmt.Errorf("%s: annotations: %w", source, err)
		} else if other.Generator != generator {
			a.others = append(a.others, other)
		}
	}
	slices.SortStableFunc(a.others, func(a, b foreignAnnotation) int { return cmp.Compare(a.Start, b.Start) })
	if a.keepsEarlier, err = judgeTarget(path, source, meta.Global.Dataset, a.others); err != nil {
		return nil, err
	}
	if top["global"], err = json.MarshalIndent(parts.Global, " ", " "); err != nil {
		return nil, err
	}
	return a, a.begin(top)
}

// pointAtDataset says truthfully where a copy's samples are. SigMF ties X.sigmf-meta to X.sigmf-data alone, and
// core:dataset may name only data that does not conform, in the same folder. Any other copy is metadata without a
// dataset. If it lies beside the samples, jadce:dataset still leads sdr-jadce to them.
func pointAtDataset(global map[string]json.RawMessage, path, source string) {
	path, _ = filepath.Abs(path)
	source, _ = filepath.Abs(source)
	var dataset string
	for _, key := range []string{"jadce:dataset", "core:dataset"} {
		_ = json.Unmarshal(global[key], &dataset) // an absent key leaves it as it is
	}
	isBeside := filepath.Dir(path) == filepath.Dir(source)
	conforms := dataset == "" || strings.HasSuffix(dataset, DataSuffix)
	if isBeside && !conforms || path == source && dataset == "" {
		return
	}
	delete(global, "core:dataset")
	delete(global, "jadce:dataset")
	global["core:metadata_only"] = json.RawMessage("true")
	if isBeside {
		global["jadce:dataset"], _ = json.Marshal(cmp.Or(dataset, filepath.Base(Stem(source))+DataSuffix))
	}
}

// FollowDatetime says that the timeline places the recording's captures by their times. It comes before Add.
func (a *Annotator) FollowDatetime(rate float64) {
	a.segments, _ = PlaceByDatetime(a.segments, rate)
}

func (a *Annotator) begin(top map[string]json.RawMessage) (err error) {
	if a.file, err = safefile.Create(a.path); err != nil {
		return err
	}
	delete(top, "annotations")
	if top["captures"] == nil {
		top["captures"] = json.RawMessage("[]")
	}
	a.out = bufio.NewWriter(a.file)
	_, err = a.out.WriteString("{\n")
	for _, key := range slices.Sorted(maps.Keys(top)) {
		quoted, _ := json.Marshal(key)
		_, err = fmt.Fprintf(a.out, " %s: %s,\n", quoted, top[key])
	}
	a.separator = ` "annotations": [`
	return err
}

// Add takes annotations in order. SampleStart counts on the timeline, with its gaps.
func (a *Annotator) Add(annotation Annotation) error {
	if i := sort.Search(len(a.segments), func(i int) bool { return a.segments[i].Index > annotation.SampleStart }); i > 0 {
		annotation.SampleStart += int64(a.segments[i-1].SampleStart) - a.segments[i-1].Index
	}
	annotation.Generator = generator
	text, err := json.Marshal(annotation)
	a.writeOthers(annotation.SampleStart)
	return cmp.Or(err, a.write(text))
}

func (a *Annotator) write(text []byte) error {
	_, err := fmt.Fprintf(a.out, "%s\n  %s", a.separator, text)
	a.separator = ","
	return err
}

func (a *Annotator) writeOthers(until int64) {
	for ; len(a.others) > 0 && int64(a.others[0].Start) <= until; a.others = a.others[1:] {
		_ = a.write(a.others[0].text) // the buffer keeps its first error
	}
}

// Close puts the file in place. If that fails, the earlier file remains.
func (a *Annotator) Close() error {
	defer a.Discard()
	a.writeOthers(math.MaxInt64)
	if a.separator != "," {
		_, _ = a.out.WriteString(a.separator)
	}
	_, _ = a.out.WriteString(ending)
	if err := a.out.Flush(); err != nil {
		return err
	}
	if a.keepsEarlier {
		return a.file.CommitKeeping(a.Log)
	}
	return a.file.Commit()
}

// Discard leaves the earlier file as it was.
func (a *Annotator) Discard() { a.file.Discard() }
