# Replays the capture in this folder.
inputs: [capture.sigmf-meta]
pilots: pilots.npy
period: 24
offset: 0
noise-window: 12:10
