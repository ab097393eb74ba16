"""Decodes frames with sleap-io, so that they are the ones that the model saw. It runs in the trainer's environment.

It answers each line of JSON on its input with one on its output; decoder.go has the fields.
"""

import base64
import functools
import io
import json
import os
import sys
from typing import Any

LONGEST_SIDE = 1920


@functools.lru_cache(maxsize=4)
def open_video(path: str, dataset: str, layout: str, _modified: int) -> Any:
    """A video stays open, so that playing it needs no seek. The time of change is only a key for the cache."""
    import sleap_io as sio

    options = {"dataset": dataset, "input_format": layout or "channels_last"} if dataset else {}
    return sio.Video.from_filename(path, grayscale=False, **options)


def decode(path: str, frame: int, dataset: str, layout: str) -> Any:
    import numpy as np
    from PIL import Image

    pixels = open_video(path, dataset, layout, os.stat(path).st_mtime_ns)[frame]
    if pixels.dtype != np.uint8:
        pixels = (pixels.clip(0) * (255 / (float(pixels.max()) or 1))).astype(np.uint8)
    return Image.fromarray(np.ascontiguousarray(pixels[..., :3] if pixels.shape[-1] >= 3 else pixels[..., 0]))


def as_jpeg(image: Any, most_bytes: int) -> bytes:
    side = LONGEST_SIDE
    while True:
        image.thumbnail((side, side))
        encoded = io.BytesIO()
        image.save(encoded, "JPEG", quality=85)
        if encoded.tell() <= most_bytes:
            return encoded.getvalue()
        side = max(image.size) * 3 // 4


def answer(frames: list[dict[str, Any]], most_bytes: int) -> dict[str, Any]:
    """Returns as many of the first frames as fit, are of one size, and can be decoded."""
    pictures: list[bytes] = []
    size = (0, 0)
    for wanted in frames:
        try:
            image = decode(**wanted)
        except Exception as error:  # noqa: BLE001 - Each of the backends fails in its own way.
            if not pictures:
                return {"error": f"{type(error).__name__}: {error}"[:1000]}
            break
        if pictures and image.size != size:
            break
        size = image.size
        pictures.append(as_jpeg(image, most_bytes))
        # Decoding a frame that does not fit would cost the next request a seek backwards.
        if sum(map(len, pictures)) + 1.1 * len(pictures[-1]) > most_bytes:
            break
    if sum(map(len, pictures)) > most_bytes:
        pictures.pop()
    return {"width": size[0], "height": size[1], "jpeg": [base64.b64encode(one).decode() for one in pictures]}


def main() -> None:
    # Whatever a library prints must not get between the answers.
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    for line in sys.stdin.buffer:
        question = json.loads(line)
        print(json.dumps(answer(question["frames"], question["bytes"])), file=answers, flush=True)


if __name__ == "__main__":
    main()
