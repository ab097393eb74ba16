"""Writes the labels files in this folder. Run it here, with sleap-io installed.

The points are made up. sleap-io writes the files; h5py copies one of them into
the other layouts that SLEAP and the JavaScript sleap-io have used.
"""

import json
import tempfile
from pathlib import Path

import h5py
import numpy as np
import sleap_io as sio

SKELETON = sio.Skeleton(["head", "thorax", "tail"])


def labels_of(videos, labelled):
    points = np.ones((3, 2))
    frames = [
        sio.LabeledFrame(videos[i], n, [sio.Instance.from_numpy(points, SKELETON)]) for n, i in enumerate(labelled)
    ]
    return sio.Labels(frames, videos=videos, skeletons=[SKELETON])


def write(name, paths, labelled):
    videos = []
    for path in paths:
        video = sio.Video(path, open_backend=False)
        if isinstance(path, list):
            video.backend_metadata = {"filename": path[0], "filenames": path}
        videos.append(video)
    labels_of(videos, labelled).save(name)


def write_package(name):
    with tempfile.TemporaryDirectory() as folder:
        clip = Path(folder, "clip.mp4")
        sio.save_video(np.zeros((2, 16, 16, 1), np.uint8), clip)
        video = sio.load_video(clip.as_posix())
        labels_of([video], [0, 0]).save(name, embed=True, verbose=False)
    with h5py.File(name) as package:
        rows = [{"backend": json.loads(row)["backend"] | {"filename": "."}} for row in package["videos_json"]]
        copy_as("_" + name, package, rows=[json.dumps(row) for row in rows])
    Path("_" + name).replace(name)


def copy_as(name, source, rows=None, fixed=False, extra=0, file_options=None, **options):
    with h5py.File(name, "w", **(file_options or {})) as f:
        for i in range(extra):
            f[f"video{i}"] = f["/"]
        rows = rows or list(source["videos_json"])
        if fixed:
            f.create_dataset("videos_json", data=np.array(rows, dtype="S"), **options)
        else:
            f.create_dataset("videos_json", data=rows, dtype=h5py.string_dtype())
        f.create_dataset("frames", data=source["frames"][:], **options)
        metadata = json.loads(source["metadata"].attrs["json"])
        if fixed:
            metadata["skeletons"] = [{"nx_graph": skeleton} for skeleton in metadata["skeletons"]]
        text = json.dumps(metadata)
        f.create_group("metadata").attrs["json"] = np.bytes_(text) if fixed else text


def write_many_names(name, source, image, count):
    row = '{"backend":{"filenames":[' + ",".join([f'"{image}"'] * count) + "]}}"
    copy_as(name, source, rows=[row], fixed=True, compression="gzip", compression_opts=9)


write("one.slp", ["/laptop/videos/clip.mp4"], [0, 0])
write("three.slp", ["day1/cam.mp4", "/data/a/cam.mp4", "C:\\Mäuse\\spare.avi"], [0, 1, 1])
write("images.slp", [["/laptop/stills/0.png", "/laptop/stills/1.png"]], [0])
write("empty.slp", [], [])
write_package("embedded.pkg.slp")
with h5py.File("three.slp") as three:
    copy_as("fixed-strings.slp", three, fixed=True, chunks=(2,), maxshape=(None,))
    copy_as("compressed.slp", three, fixed=True, compression="gzip", shuffle=True, fletcher32=True)
    newer = {"libver": ("v108", "v108"), "track_order": True}
    copy_as("superblock2.slp", three, file_options=newer)
    copy_as("superblock2-dense.slp", three, extra=60, file_options=newer)
    write_many_names("too-many-names.slp", three, "", 25_000_000)
    write_many_names("many-names.slp", three, "0.png", 1_999_999)
