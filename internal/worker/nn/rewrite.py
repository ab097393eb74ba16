"""Does for sleap-rtc what needs sleap-io or sleap-nn. It runs in the trainer's environment.

Its one argument is a JSON file with the lists "compare", "relink", "convert" and "export"; rewrite.go has the
fields.
"""

import inspect
import json
import sys
import tempfile
import warnings
from pathlib import Path, PurePosixPath
from typing import Any

# Two decoders may count one video's frames a little differently.
FRAMES_OF_SLACK = 2


def slashed(path: str) -> str:
    return PurePosixPath(path.replace("\\", "/")).as_posix()


def moved(stored: str, paths: dict[str, str], prefixes: dict[str, str]) -> str:
    """Returns where a file is now. At most one entry applies to it."""
    name = PurePosixPath(slashed(stored))
    if name.as_posix() in paths:
        return paths[name.as_posix()]
    if name.parent.as_posix() in paths:
        return paths[name.parent.as_posix()].rstrip("/") + "/" + name.name
    for old in sorted(prefixes, key=len, reverse=True):
        if name.as_posix().startswith(old.replace("\\", "/")):
            return prefixes[old] + name.as_posix()[len(old) :]
    return stored


def known_options(function: Any, **options: Any) -> dict[str, Any]:
    """Leaves out the options that an older sleap-io lacks."""
    return {name: value for name, value in options.items() if name in inspect.signature(function).parameters}


def move_videos(labels: Any, source: str, paths: dict[str, str] | None, prefixes: dict[str, str] | None) -> bool:
    """Gives the videos of labels that were read from source their new paths. Reports whether any moved."""
    paths = {slashed(old): new for old, new in (paths or {}).items()}
    changed = False
    for video in labels.videos:
        # Video.replace_filename would forget whether the video is to be read as grey.
        metadata = video.backend_metadata
        if isinstance(video.filename, list):
            now = [moved(name, paths, prefixes or {}) for name in video.filename]
            metadata.update(filename=now[0], filenames=now)
        elif metadata.get("filename") == ".":
            now = video.filename
            metadata.update(filename=source)
        else:
            now = moved(video.filename, paths, prefixes or {})
            metadata.update(filename=now)
        changed = changed or now != video.filename
        video.filename = now
    return changed


def relink(source: str, target: str, paths: dict[str, str] | None, prefixes: dict[str, str] | None) -> None:
    """Saves the labels under a new name with their videos moved. Saves nothing if none moved."""
    import sleap_io as sio

    labels = sio.load_slp(source, open_videos=False)
    if move_videos(labels, source, paths, prefixes):
        Path(target).parent.mkdir(parents=True, exist_ok=True)
        keep_all = known_options(sio.save_slp, preserve_unknown=True, save_embedding_vectors=True)
        sio.save_slp(labels, target, embed=False, restore_original_videos=False, verbose=False, **keep_all)


def export(source: str, files: list[dict[str, Any]], paths: dict[str, str] | None, name: str) -> None:
    """Saves predictions in other formats, and then the copies that have the client's paths."""
    import sleap_io as sio

    labels = sio.load_slp(source, open_videos=False)
    for file in files:
        save_as(labels, Path(file["target"]), file["video"], source)
    move_videos(labels, source, paths, None)
    # Nobody knows yet which folder the copies will be fetched into, but the predictions go there too.
    labels.provenance = for_client(labels.provenance, paths or {}) | {"filename": name}
    for file in files:
        if file["copy"]:
            save_as(labels, Path(file["copy"]), file["video"], name)


def for_client(value: Any, paths: dict[str, str]) -> Any:
    """Gives each path in a provenance as the client knows it. Where that is not known, only its last name stays."""
    if isinstance(value, dict):
        return {key: for_client(entry, paths) for key, entry in value.items()}
    if isinstance(value, list):
        return [for_client(entry, paths) for entry in value]
    if isinstance(value, str) and Path(value).is_absolute():
        return next((local for here, local in paths.items() if Path(here) == Path(value)), Path(value).name)
    return value


def save_as(labels: Any, target: Path, video: int | None, labels_path: str) -> None:
    """Saves in the format of the target's extension. The target is whole, or is not there."""
    import sleap_io as sio

    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=target.parent) as folder:
        unfinished = str(Path(folder, target.name))
        match target.suffix.lower():
            case ".csv":
                sio.save_csv(labels, unfinished, video=video)
            case ".h5":
                sio.save_analysis_h5(labels, unfinished, video=video, labels_path=labels_path)
            case ".json":
                sio.save_labelstudio(labels, unfinished)
            case ".nwb":
                save_nwb(labels, unfinished)
        Path(unfinished).replace(target)


def save_nwb(labels: Any, target: str) -> None:
    """NWB wants a name for each skeleton, an animal in each video, and a track for each of several animals."""
    import numpy as np
    import sleap_io as sio
    from sleap_io.io.nwb_predictions import write_nwb

    for number, skeleton in enumerate(labels.skeletons):
        skeleton.name = skeleton.name or f"skeleton_{number}"
    frames = [frame for frame in labels if frame.predicted_instances]
    if any(sum(animal.track is None for animal in frame.predicted_instances) > 1 for frame in frames):
        raise ValueError("NWB cannot hold several animals of a frame that have no track; add --tracking")
    found = sio.Labels(frames, provenance=labels.provenance)
    # Without times, sleap-io fails where a frame is left out.
    times = np.arange(max(frame.frame_idx for frame in frames) + 1, dtype=float)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Timeseries has a rate of 0")  # write_times replaces it.
        write_nwb(found, target, pose_estimation_metadata={"video_timestamps": times})
    write_times(found, target)


def write_times(labels: Any, target: str) -> None:
    """Gives each point of an NWB file its time in seconds, or its frame's number if the video has no rate.

    For evenly spaced points sleap-io writes only a rate, and cuts it to a whole number: 29.97 to 29, and 0.5 to 0.
    """
    import h5py
    import numpy as np

    with h5py.File(target, "r+") as nwb:
        for number, video in enumerate(labels.videos):
            rate = video.backend_metadata.get("fps")
            if not rate:
                print(f"sleap-rtc: warning: {video.filename} has no frame rate, so NWB's times are frame numbers")
            tracks = nwb[f"processing/SLEAP_VIDEO_{number:03}_{Path(video.filename).stem}"]
            for (track, node), frames in frames_of_points(labels, video).items():
                series = tracks[f"track={track}"][node]
                if len(series["data"]) != len(frames):
                    raise ValueError(f"sleap-io wrote {len(series['data'])} of {len(frames)} points of {node}")
                series.pop("starting_time", None)
                series.pop("timestamps", None)
                series["timestamps"] = np.sort(frames) / (rate or 1.0)
                series["timestamps"].attrs.update(interval=np.int32(1), unit="seconds")


def frames_of_points(labels: Any, video: Any) -> dict[tuple[str, str], list[int]]:
    """Lists, for each track and node, the frames in which it has a place and a score."""
    import numpy as np

    frames: dict[tuple[str, str], list[int]] = {}
    for frame in labels.find(video):
        for animal in frame.predicted_instances:
            track = animal.track.name if animal.track else "untracked"
            lacking = np.isnan(animal.points["xy"]).any(axis=1) | np.isnan(animal.points["score"])
            for node in np.flatnonzero(~lacking):
                frames.setdefault((track, animal.skeleton[int(node)].name), []).append(frame.frame_idx)
    return frames


def compare(source: str, paths: dict[str, str]) -> None:
    """Fails if a video that was found by its name is not of the size and length that the labels store."""
    import sleap_io as sio

    paths = {slashed(old): new for old, new in paths.items()}
    for video in sio.load_slp(source, open_videos=False).videos:
        stored = video.backend_metadata.get("shape")
        names = video.filename if isinstance(video.filename, list) else [video.filename]
        now = [moved(name, paths, {}) for name in names]
        if not stored or now == names:
            continue
        options = {key: value for key in ("dataset", "input_format") if (value := video.backend_metadata.get(key))}
        found = sio.Video.from_filename(now if isinstance(video.filename, list) else now[0], **options).shape
        if found and (abs(found[0] - stored[0]) > FRAMES_OF_SLACK or tuple(found[1:3]) != tuple(stored[1:3])):
            raise ValueError(f"{now[0]} has {describe(found)}, and the labels' {names[0]} had {describe(stored)}")


def describe(shape: Any) -> str:
    return f"{shape[0]} frames of {shape[2]}x{shape[1]}"


def convert(source: str, target: str) -> None:
    """Saves a legacy JSON config as sleap-nn's YAML."""
    from omegaconf import OmegaConf
    from sleap_nn.config.training_job_config import TrainingJobConfig

    OmegaConf.save(TrainingJobConfig.load_sleap_config(source), target)


def main() -> None:
    request = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
    for entry in request.get("compare") or []:
        compare(**entry)
    for entry in request["convert"] or []:
        convert(**entry)
    for entry in request["relink"] or []:
        relink(**entry)
    for entry in request.get("export") or []:
        export(**entry)


if __name__ == "__main__":
    main()
