"""Uses the Python sleap-rtc as the SLEAP GUI does, through its own API and Qt widgets.

Run it with that tool's Python. Each command prints what a user would see, a line
for each thing, and "failed: REASON" with exit status 1 if the tool raises.
"""

import argparse
import asyncio
import json
import queue
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path

import zmq
from qtpy.QtWidgets import QApplication, QComboBox, QProgressBar
from sleap_rtc import api
from sleap_rtc.gui import runners, widgets
from sleap_rtc.jobs.spec import TrainJobSpec
from sleap_rtc.tui.bridge import WebRTCBridge

ROOM = "lab"
PATIENCE = 60


def show(what: str, value: object = "") -> None:
    """Print one observation."""
    print(f"{what}: {value if isinstance(value, str) else json.dumps(value)}", flush=True)


def spin(done: Callable[[], bool], seconds: float = PATIENCE) -> None:
    """Run Qt's events until done says so."""
    deadline = time.monotonic() + seconds
    while not done():
        if time.monotonic() > deadline:
            raise TimeoutError("the window never got there")
        QApplication.processEvents()
        time.sleep(0.01)


def panel(_: argparse.Namespace) -> None:
    """Open the panel for remote training, and read its lists of rooms and workers."""
    widget = widgets.RemoteTrainingWidget()
    widget.set_enabled(True)
    show("logged in", api.is_logged_in())
    if api.is_logged_in():
        spin(lambda: bool(widget.get_workers()))
        show("choices", [box.currentText() for box in widget.findChildren(QComboBox)])


def check(options: argparse.Namespace) -> None:
    """Check labels before a job. Labels that the worker lacks are uploaded, and missing videos taken from --videos."""
    replies: queue.Queue[str] = queue.Queue()

    def upload(path: str, _reason: str, send: Callable[[str], None]) -> str | None:
        outcome: list[str] = []
        sender = widgets._UploadThread(send, path, options.upload_to, "1", replies)
        sender.complete.connect(outcome.append)
        sender.error.connect(lambda reason: show("upload failed", reason))
        sender.run()
        return outcome[0] if outcome else None

    def choose(videos: list[api.VideoPathStatus], _send: Callable[[str], None]) -> dict[str, str]:
        return {v.original_path: f"{options.videos}/{v.filename}" for v in videos if not v.found and options.videos}

    result = api.check_video_paths(
        options.labels, ROOM, on_path_rejected=upload, on_upload_response=replies.put, on_videos_missing=choose
    )
    show("labels", result.slp_path)
    show("videos", f"{result.total_videos} in all, {result.found_count} found, {result.embedded_count} embedded")
    show("missing", [video.filename for video in result.videos if not video.found])
    show("mappings", result.path_mappings)


def train(options: argparse.Namespace) -> None:
    """Train, watch the loss window and the inference bar, and press a button after the first epoch."""
    context = zmq.Context()
    # SLEAP's loss window listens on one socket, and its buttons speak on another.
    losses, buttons = context.socket(zmq.SUB), context.socket(zmq.PUB)
    losses.subscribe(b"")
    ports = {
        "publish_port": losses.bind_to_random_port("tcp://127.0.0.1"),
        "controller_port": buttons.bind_to_random_port("tcp://127.0.0.1"),
    }
    spec = TrainJobSpec(
        config_contents=[config.read_text() for config in options.config],
        model_types=[config.stem for config in options.config],
        labels_path=options.labels,
        max_epochs=options.epochs,
        path_mappings=options.mappings,
    )
    # The dialog would be made and dropped inside run_remote_training, out of sight.
    dialogs = runners.RemoteProgressBridge()

    def inference(kind: str, data: dict[str, object]) -> None:
        dialogs.handle_inference_message(kind, data)
        if kind in ("INFERENCE_COMPLETE", "INFERENCE_FAILED", "INFERENCE_SKIPPED"):
            show(kind, data)
        else:
            # The bar is read before the closing message sets it to 100 whatever happened.
            unread.put(kind)
            unread.join()

    def watch() -> bool:
        while losses.poll(0):
            event = json.loads(losses.recv_string())
            if event["event"] == "epoch_end":
                show("loss window", f"{event['what']} epoch {event['epoch']} {sorted(event['logs'])}")
                epochs.append(event["epoch"])
        if options.press and epochs and options.once_there_is.exists():
            buttons.send_string(json.dumps({"command": options.press}))
            options.press = None
        if not unread.empty():
            QApplication.processEvents()
            bars.update(w.value() for w in QApplication.allWidgets() if isinstance(w, QProgressBar))
            unread.get()
            unread.task_done()
        return not job.is_alive()

    def run() -> None:
        try:
            result = runners.run_remote_training(
                spec=spec, room_id=ROOM, model_type=spec.model_types[0], on_inference_message=inference, **ports
            )
            show("last model", result.model_path or "")
        except (api.JobError, api.ConfigurationError) as error:
            failures.append(error)

    unread: queue.Queue[str] = queue.Queue()
    epochs: list[int] = []
    bars: set[int] = set()
    failures: list[Exception] = []
    job = threading.Thread(target=run, daemon=True)
    job.start()
    spin(watch, seconds=15 * PATIENCE)
    show("inference bar", max(bars, default=0))
    if failures:
        raise failures[0]


def track(options: argparse.Namespace) -> None:
    """Track the suggested frames."""
    result = api.run_inference(options.labels, options.model, ROOM, only_suggested_frames=True)
    show("predictions", result.predictions_path or "")


async def relink(options: argparse.Namespace) -> None:
    """Browse and mend a labels file's videos, as the tool's terminal interface does."""
    bridge = WebRTCBridge(ROOM, token="")
    await bridge.connect_signaling()
    workers = await bridge.discover_workers()
    if not await bridge.connect(workers[0]["peer_id"]):
        raise api.ConfigurationError(bridge.auth_failed_reason)
    show("listed", [entry["name"] for entry in (await bridge.list_dir(options.videos))["entries"]])
    first, *others = (await bridge.check_slp_videos(options.labels))["missing"]
    scan = json.dumps({"directory": options.videos, "filenames": [first["filename"]]})
    reply = await bridge.send_and_wait(f"FS_SCAN_DIR::{scan}", "FS_SCAN_DIR_RESPONSE")
    chosen = json.loads(reply.partition("::")[2])["found"][first["filename"]]
    proposal = await bridge.compute_prefix_resolution(
        first["original_path"], chosen, [video["original_path"] for video in others]
    )
    show(
        "applied", await bridge.apply_prefix_resolution(options.labels, proposal["old_prefix"], proposal["new_prefix"])
    )
    moved = {first["original_path"]: chosen} | {v["original"]: v["resolved"] for v in proposal["would_resolve"]}
    written = await bridge.write_slp_with_new_paths(options.labels, moved)
    show("written", written)
    show("still missing", (await bridge.check_slp_videos(written["output_path"]))["missing"])
    await bridge.disconnect()


def main() -> None:
    """Run the command that the arguments name."""
    commands = {
        "panel": panel,
        "check": check,
        "train": train,
        "track": track,
        "relink": lambda o: asyncio.run(relink(o)),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", choices=commands)
    parser.add_argument("--labels")
    parser.add_argument("--upload-to", metavar="FOLDER")
    parser.add_argument("--videos", metavar="FOLDER")
    parser.add_argument("--config", type=Path, action="append")
    parser.add_argument("--model", action="append")
    parser.add_argument("--epochs", type=int)
    parser.add_argument("--mappings", type=json.loads, default={}, metavar="JSON")
    parser.add_argument("--press", choices=["stop", "cancel"])
    parser.add_argument("--once-there-is", type=Path, default=Path(), metavar="FILE", help="wait with the press")
    options = parser.parse_args()
    application = QApplication(["gui", "-platform", "offscreen"])
    try:
        commands[options.command](options)
    except (api.AuthenticationError, api.ConfigurationError, api.JobError) as error:
        show("failed", str(error))
        sys.exit(1)
    application.quit()


if __name__ == "__main__":
    main()
