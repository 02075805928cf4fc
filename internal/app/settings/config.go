// Package settings fills command-line flags from a YAML file, and gives them values that read as people write them.
package settings

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/parser"

	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
)

// InputsKey lists the inputs in a config.
const InputsKey = "inputs"

const (
	maxConfigBytes = 1 << 20
	maxNesting     = 200
)

// Entry is a key of a config.
type Entry struct {
	Line   int
	Key    string
	Values []string
}

// ReadConfig is ParseConfig of a file.
func ReadConfig(path string, known []string) ([]Entry, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	entries, err := ParseConfig(text, known)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return entries, nil
}

// ParseConfig reads a flat mapping of known keys to values or lists. Its errors never quote a value, which may be
// a password.
func ParseConfig(text string, known []string) (entries []Entry, err error) {
	if len(text) > maxConfigBytes || strings.Count(text, "[")+strings.Count(text, "{")-strings.Count(text, "://[") > maxNesting {
		return nil, errors.New("too large or too deeply nested for a config")
	}
	defer func() {
		if recover() != nil { // the YAML library panics on some damaged text
			entries, err = nil, errors.New("not valid YAML")
		}
	}()
	file, err := parser.ParseBytes([]byte(strings.ReplaceAll(text, "\u00a0", " ")), 0)
	if syntax := yaml.Error(nil); errors.As(err, &syntax) {
		return nil, fmt.Errorf("line %d: not valid YAML: %s", syntax.GetToken().Position.Line, syntax.GetMessage())
	} else if err != nil {
		return nil, errors.New("not valid YAML")
	}
	lines := map[string]int{}
	for _, document := range file.Docs {
		mapping, ok := document.Body.(ast.MapNode)
		if !ok {
			if document.Body == nil || document.Body.Type() == ast.CommentType || document.Body.Type() == ast.DirectiveType {
				continue
			}
			return nil, fmt.Errorf("line %d: a config is lines of `key: value`", document.Body.GetToken().Position.Line)
		}
		for pairs := mapping.MapRange(); pairs.Next(); {
			token := pairs.Key().GetToken()
			e := Entry{Line: token.Position.Line, Key: strings.TrimPrefix(NormalName(token.Value), "--")}
			if nearest := Nearest(e.Key, known); nearest != e.Key {
				return nil, fmt.Errorf("line %d: unknown key %q; the nearest is %q", e.Line, token.Value, nearest)
			} else if lines[e.Key] != 0 {
				return nil, fmt.Errorf("line %d: %s is on line %d too", e.Line, e.Key, lines[e.Key])
			} else if e.Values, ok = scalars(pairs.Value(), true); !ok {
				return nil, fmt.Errorf("line %d: %s takes a plain value or a list of them", e.Line, e.Key)
			}
			if lines[e.Key] = e.Line; len(e.Values) > 0 {
				entries = append(entries, e)
			}
		}
	}
	return entries, nil
}

// scalars keeps values as they were typed, since YAML's own types would misread 30:34 or 010.
func scalars(node ast.Node, mayBeList bool) (values []string, ok bool) {
	switch node := node.(type) {
	case *ast.NullNode:
		return nil, true
	case *ast.LiteralNode:
		return []string{strings.TrimSpace(node.Value.Value)}, true
	case *ast.SequenceNode:
		for _, item := range node.Values {
			more, ok := scalars(item, false)
			if !ok {
				return nil, false
			}
			values = append(values, more...)
		}
		return values, mayBeList
	case *ast.AnchorNode, *ast.AliasNode, *ast.TagNode:
	case ast.ScalarNode:
		return []string{node.GetToken().Value}, true
	}
	return nil, false
}

// Relative resolves a file name in a config against the config's folder.
func Relative(config, value string) string {
	if value == "-" || value == "" || strings.Contains(value, "://") || filepath.IsAbs(value) {
		return value
	}
	return filepath.Join(filepath.Dir(config), value)
}

// Nearest is the known word with the least edit distance.
func Nearest(word string, known []string) (nearest string) {
	word, least := word[:min(len(word), 64)], 1<<30
	for _, candidate := range known {
		row := make([]int, len(candidate)+1)
		for j := range row {
			row[j] = j
		}
		for i := range len(word) {
			diagonal := row[0]
			row[0]++
			for j := range len(candidate) {
				if word[i] != candidate[j] {
					diagonal++
				}
				diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
			}
		}
		distance := 2 * row[len(candidate)]
		if word != candidate && strings.HasPrefix(candidate, word) {
			distance = min(distance, 3)
		}
		if distance < least {
			nearest, least = candidate, distance
		}
	}
	return nearest
}
