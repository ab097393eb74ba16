"""A worker that behaves as that of the Python sleap-rtc v0.0.4 does.

It prints every text message that it receives, one a line. Without
SLEAP_ROOM_SECRET it is in legacy mode.
"""

import argparse
import asyncio
import json
import os
import secrets
import signal
from pathlib import Path

from aiortc import RTCDataChannel, RTCDtlsTransport, RTCSessionDescription
from trainer import Job
from wire import Channel, Json, Relay, encode, mac, new_connection, note

PAGE = 20
AUTH_SECONDS = 10
TRACK_KEYS = {
    "type",
    "data_path",
    "model_paths",
    "output_path",
    "batch_size",
    "peak_threshold",
    "only_suggested_frames",
    "frames",
}


class Session:
    """One client."""

    def __init__(self, channel: Channel, options: argparse.Namespace) -> None:
        self.channel = channel
        self.mount: Path = options.mount.resolve()
        self.program: str = options.sleap_nn
        self.job: Job | None = None
        self.running: asyncio.Task[None] | None = None
        self.target: Path | None = None
        self.expected = 0
        self.received = bytearray()

    async def authenticate(self, secret: str) -> bool:
        """Challenge once. The answer is compared as text, so padding fails."""
        nonce = encode(secrets.token_bytes(32))
        self.channel.send(f"AUTH_CHALLENGE::{nonce}")
        try:
            async with asyncio.timeout(AUTH_SECONDS):
                while not str(message := await self.channel.receive()).startswith("AUTH_RESPONSE::"):
                    pass
            answers = {mac(secret, nonce): "AUTH_SUCCESS", "missing": "AUTH_FAILURE::missing"}
            verdict = answers.get(str(message).partition("::")[2], "AUTH_FAILURE::invalid")
        except TimeoutError:
            verdict = "AUTH_FAILURE::timeout"
        note(f"verdict {verdict}")
        self.channel.send(verdict)
        return verdict == "AUTH_SUCCESS"

    async def run(self) -> None:
        """Serve the client until it leaves."""
        await self.channel.opened.wait()
        alive = asyncio.create_task(self.channel.stay_alive())
        try:
            secret = os.environ.get("SLEAP_ROOM_SECRET")
            admitted = not secret or await self.authenticate(secret)
            while True:
                message = await self.channel.receive()
                if admitted and isinstance(message, bytes):
                    self.received += message
                elif admitted and isinstance(message, str):
                    note(message)
                    verb, _, arguments = message.partition("::")
                    self.serve_files(verb, arguments)
                    self.serve_jobs(verb, arguments)
        except EOFError:
            alive.cancel()

    def path_fault(self, path: str) -> str | None:
        """Return the code for a path that cannot be used."""
        if not Path(path).resolve().is_relative_to(self.mount):
            return "NOT_ALLOWED"
        return None if Path(path).exists() else "PATH_NOT_FOUND"

    def serve_files(self, verb: str, arguments: str) -> None:
        """Answer a verb about files. Only unknown FS_ verbs get an error."""
        if verb == "FS_GET_INFO":
            info = {"worker_id": "py1", "working_dir": None, "mounts": [{"path": str(self.mount), "label": "data"}]}
            self.channel.send("FS_INFO_RESPONSE::" + json.dumps(info))
        elif verb == "FS_LIST_DIR":
            path, _, offset = arguments.partition("::")
            self.channel.send(self.list_folder(path, int(offset or 0)))
        elif verb.startswith("FS_"):
            self.channel.send(f"FS_ERROR::INVALID_REQUEST::unknown {verb}")
        elif verb == "FILE_UPLOAD_CHECK":
            self.channel.send("FILE_UPLOAD_READY")
        elif verb == "FILE_UPLOAD_START":
            self.channel.send(self.start_upload(*arguments.split("::")))
        elif verb == "FILE_UPLOAD_END":
            self.channel.send(self.end_upload())

    def list_folder(self, path: str, offset: int) -> str:
        """Return one page of a folder."""
        if self.path_fault(path) == "NOT_ALLOWED":
            return f"FS_ERROR::ACCESS_DENIED::{path} is outside the mounts"
        if not Path(path).is_dir():
            return f"FS_ERROR::PATH_NOT_FOUND::{path} is no folder"
        found = sorted(Path(path).iterdir(), key=lambda p: (not p.is_dir(), p.name.lower()))
        entries = [
            {
                "name": p.name,
                "type": "directory" if p.is_dir() else "file",
                "size": p.stat().st_size,
                "modified": p.stat().st_mtime,
            }
            for p in found[offset : offset + PAGE]
        ]
        page = {"path": path, "entries": entries, "total_count": len(found), "has_more": offset + PAGE < len(found)}
        return "FS_LIST_RESPONSE::" + json.dumps(page)

    def start_upload(self, name: str, size: str, folder: str, nested: str) -> str:
        """Open an upload. Folders are made only on the way to a sleap_rtc_downloads."""
        if self.path_fault(folder) == "NOT_ALLOWED":
            return f"FILE_UPLOAD_ERROR::{folder} is outside the mounts"
        target = Path(folder, "sleap_rtc_downloads" if nested == "1" else "", name)
        if nested == "1":
            target.parent.mkdir(parents=True, exist_ok=True)
        if not target.parent.is_dir():
            return f"FILE_UPLOAD_ERROR::{folder} is no folder"
        self.target = target
        self.expected, self.received = int(size), bytearray()
        return "FILE_UPLOAD_READY"

    def end_upload(self) -> str:
        """Check the size alone, and overwrite."""
        target, self.target = self.target, None
        if target is None or len(self.received) != self.expected:
            return f"FILE_UPLOAD_ERROR::got {len(self.received)} of {self.expected} bytes"
        target.write_bytes(self.received)
        self.channel.send(f"FILE_UPLOAD_PROGRESS::{self.expected}::{self.expected}")
        return f"FILE_UPLOAD_COMPLETE::{target}"

    def serve_jobs(self, verb: str, arguments: str) -> None:
        """Answer a verb about jobs."""
        if verb == "JOB_SUBMIT":
            ticket, _, text = arguments.partition("::")
            spec = json.loads(text)
            if errors := self.check(spec):
                self.channel.send(f"JOB_REJECTED::{ticket}::" + json.dumps({"errors": errors}))
                return
            self.job = Job(self.channel, spec, self.program, self.mount)
            self.running = asyncio.create_task(self.job.run())
        elif self.job and verb == "CONTROL_COMMAND":
            self.job.control(arguments)
        elif self.job and verb in ("JOB_STOP", "JOB_CANCEL"):
            self.job.signal(signal.SIGINT if verb == "JOB_STOP" else signal.SIGTERM)

    def check(self, spec: Json) -> list[Json]:
        """Return what is wrong with a job."""
        errors: list[Json] = []
        if spec["type"] == "track":
            errors += [{"field": key, "message": "unknown key"} for key in spec.keys() - TRACK_KEYS]
        for key in ("config_paths", "labels_path", "data_path", "model_paths"):
            value = spec.get(key, [])
            for path in [value] if isinstance(value, str) else value:
                if code := self.path_fault(path):
                    errors.append({"field": key, "message": f"cannot use {path}", "code": code, "path": path})
        return errors


def note_closing_alert(dtls: RTCDtlsTransport) -> None:
    """Say so when the client ends DTLS in order, which alone frees the real worker at once."""

    def changed() -> None:
        # Later versions of aiortc hide the attribute.
        ssl = vars(dtls).get("ssl") or vars(dtls)["_ssl"]
        if dtls.state == "closed" and ssl.get_shutdown():
            note("the client sent the closing alert")

    dtls.on("statechange", changed)


async def main(options: argparse.Namespace) -> None:
    """Answer every offer. The relay has only the API key to find the room by."""
    relay = await Relay.dial()
    properties = {"status": "available", "worker_name": "py1", "gpu_memory_mb": 0, "gpu_model": "CPU"}
    metadata = {"tags": ["sleap-rtc", "training-worker", "inference-worker"], "properties": properties}
    me = f"worker-{options.api_key[4:12]}-py1"
    await relay.send("register", peer_id=me, role="worker", is_admin=True, api_key=options.api_key, metadata=metadata)
    registered = await relay.expect("registered_auth")
    me = registered["peer_id"]
    note(f"registered in {registered['room_id']}")
    sessions: list[asyncio.Task[None]] = []

    def serve(channel: RTCDataChannel) -> None:
        note_closing_alert(channel.transport.transport)
        sessions.append(asyncio.create_task(Session(Channel(channel), options).run()))

    while True:
        offer = await relay.expect("offer")
        connection = new_connection()
        connection.on("datachannel", serve)
        await connection.setRemoteDescription(RTCSessionDescription(offer["sdp"], "offer"))
        await connection.setLocalDescription(await connection.createAnswer())
        await relay.send("update_metadata", peer_id=me, metadata={"properties": {"status": "reserved"}})
        await relay.send("answer", sender=me, target=offer["sender"], sdp=connection.localDescription.sdp)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--api-key", required=True)
    parser.add_argument("--mount", type=Path, required=True)
    parser.add_argument("--sleap-nn", default="sleap-nn", metavar="PROGRAM")
    asyncio.run(main(parser.parse_args()))
