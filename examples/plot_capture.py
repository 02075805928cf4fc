"""From a capture to plots: python3 plot_capture.py CAPTURE [PILOTS [FLAG=VALUE ...]] writes plots.png.

The pilots and the flags of `sdr-jadce run`, such as period=1000, may be left out if the recording carries them.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import sdr_jadce

if len(sys.argv) < 2:
    sys.exit(__doc__)
pilots = sys.argv[2] if len(sys.argv) > 2 else None
flags = dict(flag.split("=", 1) for flag in sys.argv[3:])
try:
    records = sdr_jadce.detect(pilots, sys.argv[1], **flags)
except sdr_jadce.Error as error:
    sys.exit(str(error))

found = [{"frame": record["frame"], **device} for record in records for device in record["devices"]]
if not found:
    sys.exit(f"no device was detected in {len(records)} records")
frames, ids, snrs = (np.array([device[key] for device in found]) for key in ("frame", "id", "snr_db"))
strongest = found[snrs.argmax()]

figure, axes = plt.subplot_mosaic("RR;SC", figsize=(10, 7), constrained_layout=True)
dots = axes["R"].scatter(frames, ids, c=snrs, s=6)
figure.colorbar(dots, ax=axes["R"], label="SNR, dB")
for record in records:
    if record["status"] != "ok":  # nobody knows who sent in these
        first = record["frame"] - 0.5
        axes["R"].axvspan(first, first + record.get("frames", 1), color="0.85", zorder=0)
axes["R"].set(title="Who sent when (grey frames are not ok)", xlabel="frame", ylabel="device id")

axes["S"].hist(snrs, bins=40)
axes["S"].set(title=f"{len(found)} detections", xlabel="SNR, dB", ylabel="detections")

axes["C"].stem(np.abs(strongest["channel"]), basefmt=" ")
axes["C"].set(title=f"Channel of device {strongest['id']} in frame {strongest['frame']}", xlabel="antenna",
              ylabel="gain")
figure.savefig("plots.png")
print(f"plots.png: {len(found)} detections of {len(set(ids))} devices")
