package sigmf

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
)

// What SigMF 0.0.x and its writers did differently.

// legacyOptional stands in version 0.0.x for the version of an extension that a reader may ignore.
const legacyOptional = "optional"

// Extensions is a list. Version 0.0.x has an object from each name to its version instead, and keeps that form.
type Extensions []Extension

// UnmarshalJSON reads both forms, and the lone object that MATLAB writes for a list of one.
func (e *Extensions) UnmarshalJSON(text []byte) error {
	var versions map[string]any
	if json.Unmarshal(text, &versions) != nil || versions["name"] != nil {
		return json.Unmarshal(text, (*oneOrMany[Extension])(e))
	}
	*e = nil
	for _, name := range slices.Sorted(maps.Keys(versions)) {
		version := fmt.Sprint(versions[name])
		*e = append(*e, Extension{Name: name, Version: version, Optional: strings.EqualFold(version, legacyOptional), isLegacy: true})
	}
	return nil
}

// MarshalJSON writes the form that was read.
func (e Extensions) MarshalJSON() ([]byte, error) {
	if len(e) == 0 || !e[0].isLegacy {
		return json.Marshal([]Extension(e))
	}
	versions := map[string]string{}
	for _, extension := range e {
		versions[extension.Name] = extension.Version
		if extension.Optional {
			versions[extension.Name] = legacyOptional
		}
	}
	return json.Marshal(versions)
}

// check refuses an extension that is required. Writers of version 0.0.x named a version for any that they used, so
// there it is only a doubt.
func (e Extensions) check() (warnings []string, err error) {
	for _, extension := range e {
		switch {
		case extension.Optional || extension.Name == Ours.Name:
		case extension.isLegacy:
			warnings = append(warnings, fmt.Sprintf("the fields of the SigMF extension %q are ignored", extension.Name))
		default:
			return nil, fmt.Errorf("it requires the SigMF extension %q, which is not supported", extension.Name)
		}
	}
	return warnings, nil
}

// completeDatatype adds the byte order that early writers left out of "cf32". They all ran on little-endian hosts.
func (g *Global) completeDatatype() {
	isLegacy := strings.HasPrefix(strings.TrimPrefix(g.Version, "v"), "0.")
	if _, err := sample.ParseDatatype(g.Datatype + "_le"); isLegacy && err == nil {
		g.Datatype += "_le"
	}
}
