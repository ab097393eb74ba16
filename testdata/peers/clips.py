"""Makes short clips of the video of shapes.py, and tracks them with nothing but sleap-nn.

clips.py cut DIR COUNT             write COUNT clips of 20 frames, each from another part of the shapes' paths
clips.py track DIR OUT MODEL...    track every clip in this one process, with the models loaded once
clips.py compare OUT OTHER         fail unless both folders have the same points, scores and tracks, bit for bit
"""

import sys
from pathlib import Path

import numpy as np
import shapes
import sleap_io as sio

FRAMES = 20


def cut(folder: str, count: str) -> None:
    Path(folder).mkdir(parents=True, exist_ok=True)
    for clip in range(int(count)):
        images = np.stack([shapes.draw(10 * clip + frame) for frame in range(FRAMES)])
        sio.save_video(images[..., None], Path(folder, f"clip{clip}.mp4"), crf=10)


def track(folder: str, out: str, *models: str) -> None:
    from sleap_nn.inference import Predictor
    from sleap_nn.inference.run import save_predictions
    from sleap_nn.inference.tracking import TrackerConfig

    Path(out).mkdir(parents=True, exist_ok=True)
    predictor = Predictor.from_model_paths(list(models), device="cpu", tracker_config=TrackerConfig())
    for clip in sorted(Path(folder).glob("*.mp4")):
        save_predictions(predictor.predict(str(clip)), Path(out, f"{clip.stem}.predictions.slp"))


def poses(file: Path) -> list[tuple[int, str, float, bytes]]:
    return [
        (frame.frame_idx, instance.track.name, instance.score, instance.numpy(scores=True).tobytes())
        for frame in sio.load_slp(str(file), open_videos=False)
        for instance in frame.instances
    ]


def compare(out: str, other: str) -> None:
    animals = 0
    for file in sorted(Path(out).glob("*.slp")):
        expected = poses(file)
        if expected != poses(Path(other, file.name)):
            sys.exit(f"the points of {file.name} differ")
        animals += len(expected)
    if animals == 0:
        sys.exit("no animal was found, so there is nothing to compare")
    print(animals)


if __name__ == "__main__":
    {"cut": cut, "track": track, "compare": compare}[sys.argv[1]](*sys.argv[2:])
