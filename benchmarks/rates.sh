#!/usr/bin/env bash
# Measures the rows of docs/reference/error-rates.md again, and writes the figures into that page:
#
#   [CHANNELS=H.npy] benchmarks/rates.sh BINARY [PATTERN]
#
# Each row adds its flags to the simulate command above its table. PATTERN, a regular expression, picks rows by their
# text. Rows that need measured channels are left as they are without CHANNELS.
set -euo pipefail
binary=$1
pattern=${2:-.}
page=$(dirname "$0")/../docs/reference/error-rates.md
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# measure FLAG... prints the false alarms and the misses as two cells.
measure() {
  "$binary" simulate -o "$work/sim" "$@" >/dev/null || return
  "$binary" run --config "$work/sim/run.yaml" --output "$work/out.jsonl" 2>"$work/log" || { cat "$work/log" >&2 && return 1; }
  "$binary" eval --truth "$work/sim/truth.jsonl" --devices 300 "$work/out.jsonl" | awk '
    /^missed detections/ { missed = $3 == "-" ? "-" : sprintf("%.3f", $3) }
    /^false alarms/ { printf "%.1e | %s", $10, missed }' || return
  rm -r "$work/sim" "$work/out.jsonl"
}

# shellcheck disable=SC2016 # the backticks are Markdown's
row='^(\| [^|]+ \| (`([^`]+)`)? ?\|) [^|]+ \| [^|]+ \|$'
while IFS= read -r line <&3; do
  if [[ $line == "sdr-jadce simulate "* ]]; then
    common=${line#sdr-jadce simulate }
  elif [[ $line =~ $pattern && ($line != *H.npy* || -n ${CHANNELS:-}) && $line != "| condition "* && $line != "| --- "* && $line =~ $row ]]; then
    head=${BASH_REMATCH[1]}
    read -ra flags <<<"$common ${BASH_REMATCH[3]}"
    cells=$(measure "${flags[@]/#H.npy/${CHANNELS:-}}")
    line="$head $cells |"
    echo "$line" >&2
  fi
  printf '%s\n' "$line"
done 3<"$page" >"$work/page"
cp "$work/page" "$page"
