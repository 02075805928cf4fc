#!/usr/bin/env bash
# Prints the table of docs/reference/error-rates.md: benchmarks/rates.sh BINARY [MEASURED_CHANNELS.npy]
set -euo pipefail
binary=$1
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# row LABEL "FLAGS OF simulate" [blind]
row() {
  local -a flags
  read -ra flags <<<"$2"
  "$binary" simulate -o "$work" --frames 600 --snr -15..0 --payload 0 "${flags[@]}" >/dev/null
  [ -z "${3:-}" ] || sed -i '/noise-window/d' "$work/capture.sigmf-meta" "$work/run.yaml"
  [ -z "${3:-}" ] || sed -i -z 's/,\n *}/}/' "$work/capture.sigmf-meta"
  "$binary" run --config "$work/run.yaml" 2>/dev/null | "$binary" eval --truth "$work/truth.jsonl" --devices 300 - |
    awk -v label="$1" '/^missed/ {missed = $3} /^false/ {printf "| %s | %.1e | %s |\n", label, $10, missed == "-" ? "" : sprintf("%.3f", missed)}'
}

printf '| condition | false alarms | missed |\n| --- | --- | --- |\n'
row "No impairment, with a noise window" ""
row "K = 0" "--active 0"
row "K = 20" "--active 20"
row "K = 40" "--active 40"
row "M = 4, K = 5, 0 to 20 dB" "--antennas 4 --active 5 --snr 0..20"
row "K = 20, 10 to 30 dB" "--active 20 --snr 10..30"
row "No window" "" blind
row "No window, K = 40" "--active 40" blind
row "DC 10 dB over the noise, gains within ±6 dB" "--dc 10 --gain-spread 6"
row "The same, no window" "--dc 10 --gain-spread 6" blind
row "A dead, a stuck and a clipping antenna" "--dead 1 --stuck 2 --clipping 3"
row "Noise that falls by 6 dB, bursts in a fifth of the windows" "--noise-drift -10 --bursts 0.2"
row "Offsets of up to half a cycle over the pilot" "--max-cfo 1666"
row "Delays of 0 to 3 symbols" "--max-delay 3"
row "Both" "--max-cfo 1666 --max-delay 3"
row "Pulses, beacon, 50 ppm of drift, slips in 2 % of the frames" "--sps 2 --beacon 63 --clock-ppm 50 --slips 0.02"
row "OFDM" "--fft 32 --cp 8 --subcarriers -7..-1,1..8"
if [ $# -gt 1 ]; then
  row "Measured channels, M = 42, K = 20" "--measured-channels $2 --antennas 42 --active 20"
  row "Measured channels, K = 30, 10 to 25 dB" "--measured-channels $2 --antennas 42 --active 30 --snr 10..25"
  row "The same, no window" "--measured-channels $2 --antennas 42 --active 30 --snr 10..25" blind
fi
