"""Checks .sigmf-meta files against the constraints of SigMF 1.2.2's schema: sigmf_rules.py FILE...

The schema itself is not ours to ship, so its types, ranges and required keys are restated here, for every core field
that sdr-jadce writes. A core field without a rule fails, so that a new one gets its rule.
"""
import json
import sys

import jsonschema

COUNT = {"type": "integer", "minimum": 0, "maximum": 2**64}
TEXT = {"type": "string"}


def fields(required, **rules):
    return {
        "type": "object",
        "required": ["core:" + name for name in required],
        "properties": {"core:" + name: rule for name, rule in rules.items()},
        "patternProperties": {"^jadce:": {}},
        "additionalProperties": False,
    }


def exactly(**rules):
    return {"type": "object", "required": list(rules), "properties": rules, "additionalProperties": False}


def array(items):
    return {"type": "array", "items": items}


RULES = exactly(
    annotations=array(fields(["sample_start"], sample_start=COUNT, sample_count=COUNT, label=TEXT, generator=TEXT)),
    captures=array(fields(
        ["sample_start"], sample_start=COUNT, global_index=COUNT,
        frequency={"type": "number", "minimum": -1e12, "maximum": 1e12},
        datetime=TEXT | {"pattern": r"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z$"})),
    **{"global": fields(
        ["datatype", "version"], recorder=TEXT, metadata_only={"type": "boolean"},
        datatype=TEXT | {"pattern": "^c((f32|f64|[iu]32|[iu]16)_[lb]e|[iu]8)$"},
        version=TEXT | {"pattern": r"^\d+\.\d+\.\d+$"},
        dataset=TEXT | {"pattern": r'^[^/\\:*?"<>|]+$'},
        sample_rate={"type": "number", "minimum": 1, "maximum": 1e12},
        num_channels={"type": "integer", "minimum": 1, "maximum": 1000},
        extensions=array(exactly(name=TEXT, version=TEXT, optional={"type": "boolean"})))})

for path in sys.argv[1:]:
    with open(path, encoding="utf-8") as file:
        meta = json.load(file)
    jsonschema.validate(meta, RULES, jsonschema.Draft202012Validator)
    for part in "captures", "annotations":
        starts = [segment["core:sample_start"] for segment in meta[part]]
        assert starts == sorted(starts), f"{path}: {part} are out of order"
    assert "jadce" in [extension["name"] for extension in meta["global"]["core:extensions"]], path
    assert not {"core:dataset", "core:metadata_only"} <= set(meta["global"]), path
    assert not meta["global"].get("core:dataset", "").endswith(".sigmf-data"), path
