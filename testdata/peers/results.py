"""Reads results with sleap-io and pandas, as an analysis would, and prints what they hold as JSON.

results.py count FILE            the numbers of a predictions file, under the names that a job has for them
results.py export FILE EXPORT    how far an export's points are from the predictions', and the paths that it names
results.py times EXPORT          the times of the points of an NWB file, in milliseconds
"""

import json
import sys
from typing import Any

import h5py
import numpy as np
import pandas as pd
import pynwb
import sleap_io as sio


def count(file: str) -> dict[str, Any]:
    labels = sio.load_slp(file, open_videos=False)
    per_frame = [len(frame.predicted_instances) for frame in labels]
    animals = [instance for frame in labels for instance in frame.predicted_instances]
    return {
        "frames": len(labels),
        "framesWithAnimal": int(np.count_nonzero(per_frame)),
        "animals": float(np.mean(per_frame)),
        "mostAnimals": max(per_frame),
        "meanScore": float(np.mean([float(animal.score) for animal in animals])),
        "missingPoints": float(np.mean([np.isnan(animal.numpy()[:, 0]) for animal in animals])),
        "tracks": len({animal.track.name for animal in animals if animal.track}),
    }


def xs_of(labels: sio.Labels) -> np.ndarray:
    return np.concatenate([instance.numpy()[:, 0] for frame in labels for instance in frame.instances])


def read_export(file: str) -> tuple[np.ndarray, list[str]]:
    """Returns the x of every point, and the paths."""
    if file.endswith(".csv"):
        return pd.read_csv(file).filter(regex=r"\.x$").to_numpy(), []
    if file.endswith(".h5"):
        with h5py.File(file) as table:
            paths = [table[name][()].decode() for name in ("video_path", "labels_path")]
            provenance = json.loads(table["provenance"][()])
            paths += [provenance["source_file"], *provenance["model_paths"]]
            return table["tracks"][:, 0], paths
    if file.endswith(".json"):
        with open(file) as text:
            tasks = json.load(text)
        marks = [mark for task in tasks for mark in task["annotations"][0]["result"]]
        xs = [mark["value"]["x"] * mark["original_width"] / 100 for mark in marks if mark["type"] == "keypointlabels"]
        return np.array(xs), [tasks[0]["meta"]["video"]["filename"]]
    labels = sio.load_nwb(file)
    return xs_of(labels), [video.filename for video in labels.videos]


def export(file: str, exported: str) -> dict[str, Any]:
    xs, paths = read_export(exported)
    expected = xs_of(sio.load_slp(file, open_videos=False))
    xs, expected = (np.sort(values[~np.isnan(values)]) for values in (xs, expected))
    return {"points": len(xs), "worstError": float(np.abs(xs - expected).max()), "paths": paths}


def times(file: str) -> list[int]:
    with pynwb.NWBHDF5IO(file, load_namespaces=True) as io:
        series = [part for part in io.read().all_children() if isinstance(part, pynwb.TimeSeries)]
        return sorted({round(1000 * time) for part in series for time in part.get_timestamps()})


if __name__ == "__main__":
    print(json.dumps({"count": count, "export": export, "times": times}[sys.argv[1]](*sys.argv[2:])))
