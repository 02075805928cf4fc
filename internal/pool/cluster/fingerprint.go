package cluster

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/pool/blocksolver"
)

// ownFingerprint opens a run's setup. A worker that expects none takes it for an unknown setting, and refuses too.
// A waveform.Link travels as its Cell.
var ownFingerprint = fingerprint(
	reflect.TypeFor[blocksolver.Config](), reflect.TypeFor[waveform.Cell](),
	reflect.TypeFor[blocksolver.Block](), reflect.TypeFor[blocksolver.Solution](),
)

var errOtherRelease = errors.New("this worker and the run are of releases whose messages differ: use the same release for both")

// fingerprint changes with the name, place or kind of any field that travels in these types.
func fingerprint(types ...reflect.Type) string {
	hash := sha256.New()
	for _, t := range types {
		describe(hash, t)
	}
	return fmt.Sprintf("message format %.8x", hash.Sum(nil))
}

// describe writes a type's layout. enclosing holds the types that contain this one.
func describe(to io.Writer, t reflect.Type, enclosing ...reflect.Type) {
	if slices.Contains(enclosing, t) {
		return
	}
	enclosing = append(enclosing, t)
	fmt.Fprintf(to, "%v(", t.Kind())
	switch t.Kind() {
	case reflect.Array:
		fmt.Fprint(to, t.Len())
		describe(to, t.Elem(), enclosing...)
	case reflect.Pointer, reflect.Slice:
		describe(to, t.Elem(), enclosing...)
	case reflect.Struct:
		for field := range t.Fields() {
			if field.IsExported() && !staysLocal(t, field) {
				fmt.Fprintf(to, "%s:", field.Name)
				describe(to, field.Type, enclosing...)
			}
		}
	}
	fmt.Fprint(to, ")")
}
