"""Loads the tables of the Go tests' fixture as users do."""

import json

import numpy as np
import pandas as pd
import scipy.io
from numpy.testing import assert_array_equal as same

NAMES = ["=1+1", 'Küche 🙂, "east"', "007"]

rows = pd.read_csv("out.csv")
same(rows["frame"], [0, 0, 1, 2, 3, 4])
same(rows["id"], [4, 9, np.nan, np.nan, np.nan, 0])
same(rows["name"].dropna().str.removeprefix("'"), NAMES)
same(rows["channel_1_re"] + 1j * rows["channel_1_im"], [3 - 4j, 6j, np.nan, np.nan, np.nan, 8])
assert rows["time_ns"][0] == 1700000000000000001
assert json.loads(rows["paths"][0])[1]["delay_samples"] == 2.5
assert pd.read_csv("empty.csv").empty

for table in np.load("out.npz"), scipy.io.loadmat("out.mat", squeeze_me=True):
    same(table["frame"], [0, 0, 4])
    same(table["id"], [4, 9, 0])
    same(table["name"], NAMES)
    same(table["snr_db"], [6.02, 3.01, 9.03])
    same(table["delay_samples"], [1.25, np.nan, np.nan])
    same(table["sinr_db"], [9.5, np.nan, np.nan])
    same(table["channel"], [[1 + 2j, 3 - 4j], [5, 6j], [-7, 8]])
    same(table["symbols"], [[1, -1, 1j], [-1j, 1, 1], [np.nan] * 3])
    same(table["paths_delay_samples"], [1.25, 2.5])
    same(table["paths_channel"], [[1 + 2j, 3 - 4j], [0.5, 0.25j]])
    same(table["frames_status"], ["ok", "ok", "lost", "lost", "ok"])
    same(table["frames_converged"], [1, 1, 0, 0, 1])
    assert table["frames_time_ns"][3] == 1700000000000300001
    assert table["cell"] == "lab" and "probability" not in table

for table in np.load("empty.npz"), scipy.io.loadmat("empty.mat"):
    assert table["channel"].shape == (0, 2) and table["frames_status"].size == 0
print("all agree")
