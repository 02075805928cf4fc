# Replays what `sdr-jadce simulate -o sim` wrote beside this file. Each key is a flag of `sdr-jadce run`.
inputs: [sim/capture.sigmf-meta]
pilots: sim/pilots.npy
period: 100
noise-window: 30:34
refine: true            # adds a probability to each device
output: "-"             # JSON lines on standard output
channels: true
