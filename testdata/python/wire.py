"""What both test peers share: the relay's messages, the handshake and the channel.

The peers speak the wire protocol of the Python sleap-rtc on aiortc, its WebRTC
stack. They share no code with that tool.
"""

import asyncio
import base64
import hashlib
import hmac
import json
import os
from typing import Any

from aiortc import RTCConfiguration, RTCDataChannel, RTCPeerConnection
from websockets.legacy.client import WebSocketClientProtocol, connect

Json = dict[str, Any]

KEEP_ALIVE = b"KEEP_ALIVE"
KEEP_ALIVE_SECONDS = 15
MAX_MESSAGE = 65536


def note(text: str) -> None:
    """Print one line of the record that tests read."""
    print(text.replace("\r", "\\r").replace("\n", "\\n"), flush=True)


def encode(raw: bytes) -> str:
    """Return unpadded URL-safe base64."""
    return base64.urlsafe_b64encode(raw).decode().rstrip("=")


def decode(text: str) -> bytes:
    """Read base64 in either alphabet, padded or not."""
    text = text.rstrip("=")
    return base64.urlsafe_b64decode(text + "=" * (-len(text) % 4))


def mac(secret: str, nonce: str) -> str:
    """Return the answer to a challenge."""
    return encode(hmac.digest(decode(secret), decode(nonce), hashlib.sha256))


def new_connection() -> RTCPeerConnection:
    """Return a connection that asks no STUN server."""
    return RTCPeerConnection(RTCConfiguration(iceServers=[]))


class Relay:
    """The signaling WebSocket."""

    def __init__(self, socket: WebSocketClientProtocol) -> None:
        self.socket = socket

    @classmethod
    async def dial(cls) -> "Relay":
        """Connect to the relay that the environment names."""
        return cls(await connect(os.environ["SLEAP_RTC_SIGNALING_WS"], open_timeout=60))

    async def send(self, kind: str, **fields: object) -> None:
        """Send one message."""
        await self.socket.send(json.dumps({"type": kind, **fields}))

    async def expect(self, kind: str) -> Json:
        """Return the next message of this type."""
        while True:
            message: Json = json.loads(await self.socket.recv())
            if message["type"] == kind:
                return message
            # The real peers die of a trickled candidate, and the rest start a mesh.
            if message["type"] in ("error", "candidate", "admin_conflict"):
                raise RuntimeError(f"the relay sent {message}")


class Channel:
    """A data channel whose messages are awaited, without the keep-alives."""

    def __init__(self, channel: RTCDataChannel) -> None:
        self.channel = channel
        self.inbox: asyncio.Queue[str | bytes | None] = asyncio.Queue()
        self.opened = asyncio.Event()
        self.closed = asyncio.Event()
        channel.on("close", self.closed.set)
        channel.on("message", self.inbox.put_nowait)
        channel.on("open", self.opened.set)
        channel.on("close", lambda: self.inbox.put_nowait(None))
        if channel.readyState == "open":
            self.opened.set()

    def send(self, message: str | bytes) -> None:
        """Send a message, unless the other side has left."""
        if self.channel.readyState == "open":
            self.channel.send(message)

    async def send_data(self, data: bytes, size: int) -> None:
        """Send a file's bytes, with a keep-alive in their midst."""
        for start in range(0, len(data), size):
            self.send(data[start : start + size])
            if start == 0:
                self.send(KEEP_ALIVE)
            while self.channel.bufferedAmount > 16 * MAX_MESSAGE:
                await asyncio.sleep(0.005)

    async def receive(self) -> str | bytes:
        """Return the next message, or raise EOFError."""
        while (message := await self.inbox.get()) == KEEP_ALIVE:
            pass
        if message is None:
            raise EOFError("the channel closed")
        if len(message) > MAX_MESSAGE:
            raise ValueError(f"a message of {len(message)} bytes")
        return message

    async def stay_alive(self) -> None:
        """Send keep-alives, the first at once and so before any handshake."""
        while True:
            self.send(KEEP_ALIVE)
            await asyncio.sleep(KEEP_ALIVE_SECONDS)
