"""Writes the predictions in this folder. Run it here, with sleap-io installed.

The points are made up, and internal/testing/movie draws the videos that go with them.

generate.py              the small files of the tests
generate.py hour FILE    an hour of two animals at 30 frames a second, for the benchmark
"""

import sys

import h5py
import numpy as np
import sleap_io as sio

WIDTH, HEIGHT = 320, 240
SKELETON = sio.Skeleton(["head", "left", "right"], edges=[("head", "left"), ("head", "right")])
SKELETON.add_symmetry("left", "right")


def truth(frame: int, animal: int) -> np.ndarray:
    """The same as movie.Truth. An animal jumps by at least 7 pixels from each frame to the next."""
    x = 40 + 160 * animal + frame * 7 % 80
    y = 30 + frame * 11 % 130
    return np.array([[x, y], [x - 22, y + 40], [x + 22, y + 50]], float)


def predictions(path: str | list[str], length: int, frames: list[int]) -> sio.Labels:
    """Frame 3 has the lowest score and a missing point, and frame 6 lacks an animal, which then gets a new track."""
    video = sio.Video(path, open_backend=False)
    video.backend_metadata = {"filename": path, "shape": [length, HEIGHT, WIDTH, 1], "grayscale": True}
    if isinstance(path, list):
        video.backend_metadata |= {"filename": path[0], "filenames": path}
    tracks = [sio.Track(name) for name in ("female", "<b>male</b>", "track_2")]
    labelled = []
    for frame in frames:
        instances = []
        for animal in range(1 if frame == 6 else 2):
            points = truth(frame, animal)
            score = 0.875
            if (frame, animal) == (3, 1):
                points[2] = np.nan
                score = 0.25
            track = tracks[2 if animal == 1 and frame > 6 else animal]
            instances.append(sio.PredictedInstance.from_numpy(points, SKELETON, np.ones(3), score=score, track=track))
        labelled.append(sio.LabeledFrame(video, frame, instances))
    return sio.Labels(labelled, videos=[video], skeletons=[SKELETON], tracks=tracks)


def pack(source: str, target: str) -> None:
    """Copies a file into compressed chunks, as the older SLEAP stores its tables."""
    with h5py.File(source) as old, h5py.File(target, "w") as new:
        for name in old:
            if name in ("frames", "instances", "pred_points"):
                new.create_dataset(name, data=old[name][:], chunks=(7,), compression="gzip", shuffle=True)
            else:
                old.copy(name, new)


def write_hour(path: str) -> None:
    """sleap-io writes one round of the animals' ways, and h5py repeats its rows, which is many times as fast."""
    length, period = 108_000, 1040
    predictions("clip.mp4", length, list(range(period))).save(path)
    with h5py.File(path, "a") as file:
        tables = {name: file[name][:] for name in ("frames", "instances", "pred_points")}
        counts = {
            "frames": ["frame_id", "frame_idx"],
            "instances": ["instance_id", "instance_id_start", "instance_id_end"],
            "pred_points": ["point_id_start", "point_id_end"],
        }
        for name, table in tables.items():
            rounds = np.arange(length // period + 1).repeat(len(table))
            rows = np.resize(table, len(rounds))
            for counted, columns in counts.items():
                for column in set(columns) & set(table.dtype.names):
                    rows[column] += (rounds * len(tables[counted])).astype(rows[column].dtype)
            del file[name]
            file[name] = rows[:length] if name == "frames" else rows


if sys.argv[1:2] == ["hour"]:
    write_hour(sys.argv[2])
else:
    # Out of order, as a file is after frames were added to it.
    predictions("clip.mp4", 3000, [*range(2995, 3000), *range(10), *range(1498, 1503)]).save("clip.slp")
    predictions("clip.avi", 10, list(range(10))).save("avi.slp")
    predictions([f"stills/{frame}.png" for frame in range(10)], 10, list(range(10))).save("stills.slp")
    nothing = predictions("clip.avi", 10, list(range(10)))
    for frame in nothing:
        frame.instances.clear()
    nothing.save("nothing.slp")
    pack("clip.slp", "packed.slp")
    sio.save_analysis_h5(predictions("videos/clip.mp4", 10, list(range(10))), "clip.analysis.h5")
