package sigmf

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
)

// ReadMeta reads metadata of any size that we may have written. A long run's annotations pass the limit on text files,
// so a file that does is read without them: nothing that reads a recording needs them.
func ReadMeta(r io.Reader) ([]byte, error) { return readMeta(r, refusal.MaxTextBytes) }

// ReadMetaFile is ReadMeta of a file.
func ReadMetaFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	text, err := ReadMeta(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

func readMeta(r io.Reader, limit int64) ([]byte, error) {
	head, err := io.ReadAll(io.LimitReader(r, limit+1))
	if err != nil || int64(len(head)) <= limit {
		return head, err
	}
	rationed := &io.LimitedReader{R: io.MultiReader(bytes.NewReader(head), r), N: limit}
	s := stripper{decoder: json.NewDecoder(rationed), ration: &rationed.N}
	if err := s.copyObject(); err != nil {
		return nil, fmt.Errorf("past the limit of %d MiB for metadata, not counting sdr-jadce's annotations (%w)", limit>>20, err)
	}
	return s.kept, nil
}

// stripper copies metadata without our annotations.
type stripper struct {
	decoder *json.Decoder
	ration  *int64 // the bytes that may still be read. What is left out is given back
	kept    []byte
}

func (s *stripper) expect(delimiter json.Delim) error {
	token, err := s.decoder.Token()
	if err == nil && token != delimiter {
		return fmt.Errorf("%v is missing", delimiter)
	}
	s.kept = append(s.kept, byte(delimiter))
	return err
}

func (s *stripper) copyObject() error {
	if err := s.expect('{'); err != nil {
		return err
	}
	for separator := ""; s.decoder.More(); separator = "," {
		key, err := s.decoder.Token()
		if err != nil {
			return err
		}
		quoted, _ := json.Marshal(key)
		s.kept = fmt.Appendf(s.kept, "%s%s:", separator, quoted)
		var value json.RawMessage
		if key == "annotations" {
			err = s.copyAnnotations()
		} else {
			err = s.decoder.Decode(&value)
		}
		if err != nil {
			return err
		}
		s.kept = append(s.kept, value...)
	}
	return s.expect('}')
}

func (s *stripper) copyAnnotations() error {
	if err := s.expect('['); err != nil {
		return err
	}
	var annotation json.RawMessage
	for separator, before := "", s.decoder.InputOffset(); s.decoder.More(); before = s.decoder.InputOffset() {
		if err := s.decoder.Decode(&annotation); err != nil {
			return err
		}
		if isOurs(annotation) {
			*s.ration += s.decoder.InputOffset() - before
			continue
		}
		s.kept = append(append(s.kept, separator...), annotation...)
		separator = ","
	}
	return s.expect(']')
}

func isOurs(annotation json.RawMessage) bool {
	if bytes.Contains(annotation, []byte(`,"core:generator":"`+generator+`","jadce:frame":`)) { // as we wrote it
		return true
	}
	var fields struct {
		Generator string `json:"core:generator"`
	}
	return json.Unmarshal(annotation, &fields) == nil && fields.Generator == generator
}
