"""Generates a video of two moving shapes with its labels, and judges predictions of it.

shapes.py project DIR    write videos/clip.mp4, labels.slp and a top-down pair of configs
shapes.py variety DIR    add to a project the other kinds of file that researchers bring
shapes.py judge FILE     print, as JSON, how a predictions file compares with the truth
"""

import json
import math
import sys
import zipfile
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import sleap_io as sio

SIZE = 96
FRAMES = 100
NODES = ["head", "tail"]

CONFIG = """\
data_config:
  train_labels_path: [labels.slp]
  validation_fraction: 0.2
  data_pipeline_fw: torch_dataset_cache_img_memory
  use_augmentations_train: false
  preprocessing: {{crop_size: 32}}
model_config:
  backbone_config:
    unet: {{in_channels: 1, filters: 8, filters_rate: 1.5, max_stride: 8, output_stride: 2}}
  head_configs:
    {head}:
      confmaps: {{anchor_part: head, sigma: 1.5, output_stride: 2}}
trainer_config:
  train_data_loader: {{batch_size: 4, shuffle: true}}
  min_train_steps_per_epoch: 30
  max_epochs: 6
  optimizer: {{lr: 0.003}}
  seed: 1
  use_wandb: false
"""


def truth(frame):
    """Returns the points of both shapes, as (shape, node, xy). Each circles in its own half."""
    shapes = []
    for index in range(2):
        angle = frame * 0.06 + index * 2
        head = np.array([48 + 26 * math.cos(angle), 26 + 44 * index + 5 * math.sin(angle)])
        tail = head + 9 * np.array([math.cos(angle), math.sin(angle)])
        shapes.append([head, tail])
    return np.array(shapes)


def draw(frame):
    y, x = np.mgrid[:SIZE, :SIZE]
    image = np.zeros((SIZE, SIZE), np.uint8)
    for head, tail in truth(frame):
        image[np.hypot(x - tail[0], y - tail[1]) < 3] = 140
        image[np.hypot(x - head[0], y - head[1]) < 5] = 255
    return image


def labels_of(video, frames):
    skeleton = sio.Skeleton(NODES, edges=[tuple(NODES)])
    labelled = [
        sio.LabeledFrame(video, frame, [sio.Instance.from_numpy(points, skeleton) for points in truth(frame)])
        for frame in frames
    ]
    return sio.Labels(labelled)


def project(folder):
    clip = folder.resolve() / "videos" / "clip.mp4"
    clip.parent.mkdir(parents=True, exist_ok=True)
    sio.save_video(np.stack([draw(frame) for frame in range(FRAMES)])[..., None], clip, crf=10)
    video = sio.load_video(clip.as_posix())
    labels = labels_of(video, range(0, FRAMES, 3))
    labels.suggestions = [sio.SuggestionFrame(video, frame) for frame in (1, 2)]
    labels.save(str(folder / "labels.slp"))
    for head in ("centroid", "centered_instance"):
        (folder / f"{head}.yaml").write_text(CONFIG.format(head=head))


def variety(folder):
    """Writes a package like SLEAP's, a legacy config, a composed config, stills, and two videos of one name."""
    folder = folder.resolve()
    sio.load_slp(str(folder / "labels.slp")).save(str(folder / "labels.pkg.slp"), embed=True, verbose=False)
    with zipfile.ZipFile(folder / "job.zip", "w", zipfile.ZIP_DEFLATED) as package:
        package.write(folder / "labels.pkg.slp", "labels.pkg.slp")
        package.writestr("centroid.yaml", CONFIG.format(head="centroid").replace("labels.slp", "labels.pkg.slp"))
        package.writestr("jobs.yaml", "training: [{cfg: centroid.yaml}]\ninference: []\n")

    unet = {"filters": 8, "max_stride": 8, "output_stride": 2, "stem_stride": None}
    centroid = {"anchor_part": "head", "sigma": 1.25, "output_stride": 2}
    legacy = {"data": {"labels": {}}, "model": {"backbone": {"unet": unet}, "heads": {"centroid": centroid}}}
    (folder / "legacy.json").write_text(json.dumps(legacy | {"optimization": {"batches_per_epoch": 2}}))
    (folder / "composed.yaml").write_text("defaults: [centroid, _self_]\nname: composed\n")

    stills = [folder / "stills" / f"{frame}.png" for frame in range(10)]
    stills[0].parent.mkdir()
    for frame, path in enumerate(stills):
        iio.imwrite(path, draw(frame))
    labels_of(sio.Video([path.as_posix() for path in stills]), range(10)).save(str(folder / "stills.slp"))

    cameras = []
    for name in ("day1", "day2", "unlabelled"):
        (folder / name).mkdir()
        # An MP4 box that players pass over makes each camera's file a different one.
        padding = (8 + len(name)).to_bytes(4, "big") + b"free" + name.encode()
        (folder / name / "cam.mp4").write_bytes((folder / "videos" / "clip.mp4").read_bytes() + padding)
        cameras.append(sio.load_video((folder / name / "cam.mp4").as_posix()))
    labels = labels_of(cameras[0], range(5))
    second = labels_of(cameras[1], range(5, 10))
    for frame in second:
        for instance in frame.instances:
            instance.skeleton = labels.skeleton
    sio.Labels([*labels, *second], videos=cameras).save(str(folder / "cameras.slp"))


def judge(path):
    labels = sio.load_slp(str(path))
    errors = []
    shapes_of_track = {}
    for frame in labels:
        for instance in frame.instances:
            distances = np.linalg.norm(truth(frame.frame_idx) - instance.numpy(), axis=-1)
            worst = np.nan_to_num(distances, nan=SIZE).max(axis=1)
            errors.append(float(worst.min()))
            if instance.track is not None:
                shapes_of_track.setdefault(instance.track.name, set()).add(int(worst.argmin()))
    verdict = {
        "videos": [video.filename for video in labels.videos],
        "readable": len(labels) > 0 and all(frame.video.exists() and frame.image.shape[0] == SIZE for frame in labels),
        "frames": [int(frame.frame_idx) for frame in labels],
        "instances": len(errors),
        "tracks": len(labels.tracks),
        "swaps": sum(len(shapes) - 1 for shapes in shapes_of_track.values()),
        "worstError": max(errors, default=0),
    }
    print(json.dumps(verdict))


if __name__ == "__main__":
    {"project": project, "variety": variety, "judge": judge}[sys.argv[1]](Path(sys.argv[2]))
