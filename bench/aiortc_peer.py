"""Copy one file over an aiortc data channel, in the Python sleap-rtc's 64 KiB messages.

    aiortc_peer.py receive ADDRESS FILE
    aiortc_peer.py send ADDRESS FILE

ADDRESS is the receiver's, where the two swap their SDP over TCP. The sender prints
the seconds from the open channel to the receiver's word that the file is written.
"""

import asyncio
import json
import sys
import time
from pathlib import Path

from aiortc import (
    RTCConfiguration,
    RTCDataChannel,
    RTCPeerConnection,
    RTCSessionDescription,
)

PORT = 9000
CHUNK = 64 << 10
WINDOW = 1 << 20


async def tell(pc: RTCPeerConnection, writer: asyncio.StreamWriter) -> None:
    """Send our description."""
    local = pc.localDescription
    writer.write(json.dumps([local.sdp, local.type]).encode() + b"\n")
    await writer.drain()


async def hear(pc: RTCPeerConnection, reader: asyncio.StreamReader) -> None:
    """Take the other side's description."""
    sdp, kind = json.loads(await reader.readline())
    await pc.setRemoteDescription(RTCSessionDescription(sdp, kind))


async def receive(pc: RTCPeerConnection, address: str, path: Path) -> None:
    """Write what one sender sends, and return when it has left."""
    left = asyncio.Event()
    with path.open("wb") as file:

        def on_channel(channel: RTCDataChannel) -> None:
            def on_message(message: bytes | str) -> None:
                if isinstance(message, bytes):
                    file.write(message)
                else:
                    file.flush()
                    channel.send("written")

            channel.on("message", on_message)

        async def answer(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
            await hear(pc, reader)
            await pc.setLocalDescription(await pc.createAnswer())
            await tell(pc, writer)
            await reader.read()
            left.set()

        pc.on("datachannel", on_channel)
        async with await asyncio.start_server(answer, address, PORT):
            print("listening", file=sys.stderr, flush=True)
            await left.wait()


async def send(pc: RTCPeerConnection, address: str, path: Path) -> None:
    """Send the file and print how long that took."""
    opened, drained, written = asyncio.Event(), asyncio.Event(), asyncio.Event()
    channel = pc.createDataChannel("bench")
    channel.bufferedAmountLowThreshold = WINDOW // 2
    channel.on("open", opened.set)
    channel.on("bufferedamountlow", drained.set)
    channel.on("message", lambda _: written.set())
    reader, writer = await asyncio.open_connection(address, PORT)
    await pc.setLocalDescription(await pc.createOffer())
    await tell(pc, writer)
    await hear(pc, reader)
    await opened.wait()

    start = time.monotonic()
    with path.open("rb") as file:
        while chunk := file.read(CHUNK):
            channel.send(chunk)
            if channel.bufferedAmount > WINDOW:
                drained.clear()
                await drained.wait()
    channel.send("end")
    await written.wait()
    print(time.monotonic() - start)
    writer.close()


async def main(role: str, address: str, path: str) -> None:
    """Play one side, with no STUN server."""
    pc = RTCPeerConnection(RTCConfiguration(iceServers=[]))
    await {"send": send, "receive": receive}[role](pc, address, Path(path))
    await pc.close()


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
