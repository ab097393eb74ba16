"""A client that behaves as the Python CLI does or, with --api, as the SLEAP GUI.

It prints every text message that it receives, one a line. Like the real CLI it
ends only when the relay tells it to; like the API it closes by itself.
"""

import argparse
import asyncio
import hashlib
import json
import os
import secrets
from pathlib import Path

from aiortc import RTCPeerConnection, RTCSessionDescription
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from wire import MAX_MESSAGE, Channel, Relay, decode, encode, mac, new_connection, note

CLOSING = ("INFERENCE_COMPLETE::", "INFERENCE_FAILED::", "INFERENCE_SKIPPED::")


class Session:
    """One channel to a worker."""

    def __init__(self, channel: Channel, options: argparse.Namespace) -> None:
        self.channel = channel
        self.options = options
        self.pushed = hashlib.sha256()

    async def until(self, *starts: str) -> str:
        """Print messages up to the first that has one of these starts, and return it."""
        while True:
            message = await self.channel.receive()
            if isinstance(message, bytes):
                self.pushed.update(message)
                continue
            note(message)
            if message == "END_OF_FILE":
                note(f"pushed {self.pushed.hexdigest()}")
            if message.startswith(starts):
                return message

    def respond(self, nonce: str) -> str:
        """Sign as v0.0.7 does if there is a key, and use the secret otherwise."""
        if self.options.sign:
            saved = json.loads((Path.home() / ".sleap-rtc/credentials.json").read_text())
            key = Ed25519PrivateKey.from_private_bytes(decode(saved["private_key"]))
            return encode(key.sign(nonce.encode()))
        secret = os.environ.get("SLEAP_ROOM_SECRET")
        return mac(secret, nonce) if secret else "missing"

    async def authenticate(self) -> bool:
        """Insist, as the API does, on the challenge first and the verdict second."""
        verb, nonce = (await self.until("")).split("::")
        if verb != "AUTH_CHALLENGE":
            raise RuntimeError(f"{verb} came before the challenge")
        response = self.respond(nonce)
        if response == "missing" and self.options.submit:
            # A CLI with no secret does not wait to be let in.
            self.channel.send(f"JOB_SUBMIT::early::{self.options.submit}")
        self.channel.send(f"AUTH_RESPONSE::{response}")
        return await self.until("") == "AUTH_SUCCESS"

    async def upload(self, file: Path, folder: str) -> None:
        """Upload a file unless the worker has it, and make it the job's input."""
        data = file.read_bytes()
        self.channel.send(f"FILE_UPLOAD_CHECK::{hashlib.sha256(data).hexdigest()}::{file.name}")
        reply = await self.until("FILE_UPLOAD_")
        if reply == "FILE_UPLOAD_READY":
            self.channel.send(f"FILE_UPLOAD_START::{file.name}::{len(data)}::{folder}::1")
            await self.until("FILE_UPLOAD_READY")
            await self.channel.send_data(data, MAX_MESSAGE)
            self.channel.send("FILE_UPLOAD_END")
            reply = await self.until("FILE_UPLOAD_COMPLETE::", "FILE_UPLOAD_ERROR::")
        self.channel.send(f"USE_WORKER_PATH::{reply.partition('::')[2]}")
        last = "FS_CHECK_VIDEOS_RESPONSE::" if file.suffix == ".slp" else "WORKER_PATH_OK::"
        await self.until(last, "WORKER_PATH_ERROR::")

    async def run_job(self, spec: str) -> None:
        """Submit a job and read to its last message."""
        self.channel.send(f"JOB_SUBMIT::{secrets.token_hex(4)}::{spec}")
        if (await self.until("JOB_ACCEPTED::", "JOB_REJECTED::")).startswith("JOB_REJECTED"):
            return
        if self.options.interrupt:
            await self.until("JOB_PROGRESS::")
            self.channel.send(self.options.interrupt)
        if json.loads(spec)["type"] == "train":
            await self.until(*CLOSING)
        else:
            await self.until("JOB_COMPLETE::", "JOB_FAILED::")

    async def run(self) -> None:
        """Do what the options ask for, in the order of the GUI."""
        if not self.options.legacy and not await self.authenticate():
            return
        self.channel.send("FS_GET_MOUNTS")
        mounts = json.loads((await self.until("FS_MOUNTS_RESPONSE::")).partition("::")[2])
        for file in self.options.upload:
            await self.upload(file, mounts[0]["path"])
        if self.options.submit:
            await self.run_job(self.options.submit)


async def offer(relay: Relay, connection: RTCPeerConnection, options: argparse.Namespace) -> None:
    """Register, find a worker, and exchange complete descriptions with it."""
    me = f"api-train-{secrets.token_hex(4)}" if options.api else "user1"
    # The API of v0.0.4 hands the relay the room's secret.
    token = os.environ.get("SLEAP_ROOM_SECRET") if options.api else None
    metadata = {"tags": ["sleap-rtc", "training-client"], "properties": {}}
    await relay.send(
        "register", peer_id=me, role="client", room_id=options.room, token=token, jwt="e30.e30.", metadata=metadata
    )
    await relay.expect("registered_auth")
    filters = {"role": "worker", "room_id": options.room, "tags": ["sleap-rtc"]}
    if not options.api:
        filters["properties"] = {"status": "available"}
    await relay.send("discover_peers", from_peer_id=me, filters=filters)
    worker = (await relay.expect("peer_list"))["peers"][0]["peer_id"]
    await connection.setLocalDescription(await connection.createOffer())
    await relay.send("offer", sender=me, target=worker, sdp=connection.localDescription.sdp)
    answer = await relay.expect("answer")
    await connection.setRemoteDescription(RTCSessionDescription(answer["sdp"], "answer"))


async def main(options: argparse.Namespace) -> None:
    """Run one session."""
    relay, connection = await Relay.dial(), new_connection()
    channel = Channel(connection.createDataChannel("training" if options.api else "my-data-channel"))
    await offer(relay, connection, options)
    await channel.opened.wait()
    alive = None if options.api else asyncio.create_task(channel.stay_alive())
    await Session(channel, options).run()
    if options.linger:
        await channel.closed.wait()
        note("the worker closed the channel")
    if alive:
        await relay.expect("quit")
        note("the relay said quit")
        alive.cancel()
    await connection.close()
    await relay.socket.close()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--room", required=True)
    parser.add_argument("--api", action="store_true", help="behave as the SLEAP GUI")
    parser.add_argument("--sign", action="store_true", help="sign with private_key from credentials.json")
    parser.add_argument("--legacy", action="store_true", help="expect no challenge")
    parser.add_argument("--linger", action="store_true", help="wait for the worker to close the channel")
    parser.add_argument("--upload", type=Path, action="append", default=[], metavar="FILE")
    parser.add_argument("--submit", metavar="JSON")
    parser.add_argument("--interrupt", metavar="MESSAGE", help="send this after the first epoch")
    asyncio.run(main(parser.parse_args()))
