#!/usr/bin/env bash
# Prints the rates through --distribute, with nats-server from the PATH: benchmarks/cluster.sh BINARY [PORT]
set -euo pipefail
binary=$1 url=nats://127.0.0.1:${2:-14222}
work=$(mktemp -d)
nats-server -a 127.0.0.1 -p "${url##*:}" -js -sd "$work" 2>/dev/null &
trap 'kill $(jobs -p); rm -rf "$work"' EXIT

rate() {
  "$binary" run --config "$work/run.yaml" --loop --nats "$url" "$@" 2>&1 |
    sed -n 's/.*"frames":\([0-9]*\).*"seconds":\([0-9.]*\).*/\1 \2/p' |
    awk '{printf($1 < 100 * $2 ? " %.1f |" : " %.0f |", $1 / $2)}'
}

# row LABEL "FLAGS OF simulate" FRAMES FLAGS OF run...
row() {
  local -a flags workers=()
  read -ra flags <<<"$2"
  rm -f "$work/pilots.npy" # simulate would set it aside
  "$binary" simulate -o "$work" --frames 500 --snr -15..0 --payload 0 "${flags[@]}" >/dev/null
  printf '| %s |' "$1"
  rate --frames "$3" --solver "${@:4}" --workers 1
  for core in 0 1; do
    taskset -c "$core" "$binary" worker --nats "$url" --workers 1 2>/dev/null &
    workers+=($!)
    sleep 0.5
    rate --frames "$3" --solver "${@:4}" --distribute
  done
  kill "${workers[@]}"
  wait "${workers[@]}"
  echo
}

printf '| frames per second | local, one worker | one remote worker, on one core | two |\n| --- | --- | --- | --- |\n'
row "L = 4, N = 4, M = 40, told the noise" "--length 4 --devices 4 --active 1 --guard 0" 50000 mp --noise-power 2e-4
row "L = 4, N = 4, M = 40, with a noise window" "--length 4 --devices 4 --active 1" 50000 mp
row "L = 30, N = 300, M = 40, fast" "--active 20" 10000 fast
row "L = 30, N = 300, M = 40, sca" "--active 20" 4000 sca
row "L = 100, N = 3000, M = 64, fast" "--length 100 --devices 3000 --antennas 64 --active 100" 2000 fast
row "L = 100, N = 3000, M = 64, sca" "--length 100 --devices 3000 --antennas 64 --active 100" 500 sca
