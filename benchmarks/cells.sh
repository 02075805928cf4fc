#!/usr/bin/env bash
# Prints the frames a second that one core sustains in several cells, as the manual's table: benchmarks/cells.sh BINARY
set -euo pipefail
binary=$1

# row LABEL FLAGS OF bench...
row() {
  printf '| %s |' "$1"
  for solver in fast sca; do
    "$binary" bench --workers 1 --duration 2s --solver "$solver" "${@:2}" |
      awk '/frames per second$/ { printf($1 < 100 ? " %.1f |" : " %.0f |", $1) }'
  done
  echo
}

small=(--antennas 16 --active 6 --snr 0..30)
pulses=(--sps 4 --sample-rate 4M)
ofdm=(--fft 64 --cp 16 --subcarriers '-15..-1,1..15' --sample-rate 2M)
cheap=("${small[@]}" "${pulses[@]}" --cheap)
messages=(--antennas 16 --snr 0..15 --code conv)

# shellcheck disable=SC2016 # the backticks are Markdown's
printf '| cell | `fast` | `sca` |\n| --- | --- | --- |\n'
row "The paper's, told the noise and K" --top-k 20
row "The same, told neither" --blind
row "The same with a payload of 100 symbols" --payload 100
row "L = 60" --length 60
row "N = 3000" --devices 3000
row "M = 256" --antennas 256
row "L = 100, N = 3000, M = 64, K = 100" --length 100 --devices 3000 --antennas 64 --active 100
row "A small testbed: M = 16, K = 6, 0 to 30 dB" "${small[@]}"
row "The same with pulses and cheap transmitters" "${cheap[@]}"
row "And delays of 2 symbols, and offsets of 10 kHz" "${cheap[@]}" --delay 0..2 --max-cfo 10k
row "And coded messages" "${cheap[@]}" --delay 0..2 --max-cfo 10k --code conv
row "The small testbed with OFDM, up to 8 samples late" "${small[@]}" "${ofdm[@]}" --delay 0..8
row "Coded messages: M = 16, K = 10, 0 to 15 dB" "${messages[@]}" --active 10
row "The same with K = 30" "${messages[@]}" --active 30
row "PRACH, LTE format 0: M = 4, K = 2" --prach lte0 --prach-zone 12 --sample-rate 1.92M --antennas 4 --active 2

# The paper's own iterations, to set beside what baseline.py prints.
printf '\nWith --paper-model: '
"$binary" bench --workers 1 --duration 2s --top-k 20 --paper-model | grep 'frames per second$'
