package sigmf

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
)

// earlierMeta is what matters of a file that annotations are about to replace.
type earlierMeta struct {
	Global      Global                     `json:"global"`
	Annotations oneOrMany[json.RawMessage] `json:"annotations"`
}

func isSameFile(a, b string) bool {
	first, errFirst := os.Stat(a)
	second, errSecond := os.Stat(b)
	return errFirst == nil && errSecond == nil && os.SameFile(first, second)
}

// judgeTarget refuses a path whose replacement would keep a recording from opening. It also says whether the file
// there holds anything that annotating the source, with the annotations kept from it, will not write again.
func judgeTarget(path, source, dataset string, kept []foreignAnnotation) (isPrecious bool, err error) {
	if collection := collectionHashing(path); collection != "" {
		return false, refusal.Errorf("annotations %s: %s holds this file's hash, and would no longer open; give a new name", path, collection)
	}
	if path == source {
		return false, nil
	}
	var earlier earlierMeta
	text, err := ReadMetaFile(path)
	isReadable := err == nil && unmarshal(text, &earlier) == nil
	_, err = os.Stat(Stem(path) + DataSuffix)
	named := earlier.Global.Dataset
	namesOtherData := named != "" && named != dataset && !strings.HasSuffix(named, DataSuffix)
	if err == nil || namesOtherData {
		return false, refusal.Errorf("annotations %s: it belongs to another recording; give the input's own metadata, or a new name", path)
	}
	if !isReadable || !slices.Contains(earlier.Global.Extensions, Ours) {
		return true, nil
	}
	isKept := map[string]bool{}
	for _, other := range kept {
		isKept[compact(other.text)] = true
	}
	return slices.ContainsFunc(earlier.Annotations, func(a json.RawMessage) bool { return !isOurs(a) && !isKept[compact(a)] }), nil
}

func compact(text json.RawMessage) string {
	var compacted bytes.Buffer
	_ = json.Compact(&compacted, text) // it has been parsed before
	return compacted.String()
}

// collectionHashing finds a collection beside a metadata file that would notice a change to it.
func collectionHashing(path string) string {
	folder := filepath.Dir(path)
	entries, _ := os.ReadDir(folder)
	isThisFile := func(s Stream) bool {
		return s.Hash != "" && isSameFile(filepath.Join(folder, Stem(s.Name)+MetaSuffix), path)
	}
	for _, entry := range entries {
		if !strings.HasSuffix(entry.Name(), CollectionSuffix) {
			continue
		}
		collection := filepath.Join(folder, entry.Name())
		text, _ := ReadMetaFile(collection)
		if streams, _ := ParseCollection(text); slices.ContainsFunc(streams, isThisFile) {
			return collection
		}
	}
	return ""
}
