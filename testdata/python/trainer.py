"""Runs sleap-nn for the test worker, and reports on it as the Python worker does."""

import asyncio
import json
import os
import re
import secrets
import signal
import tempfile
import time
from pathlib import Path

import zmq
import zmq.asyncio
from wire import Channel, Json

TRAIN_OVERRIDES = {
    "max_epochs": "trainer_config.max_epochs",
    "batch_size": "trainer_config.train_data_loader.batch_size",
    "learning_rate": "trainer_config.optimizer.lr",
}
TRACK_FLAGS = {
    "output_path": "-o",
    "batch_size": "--batch_size",
    "peak_threshold": "--peak_threshold",
    "frames": "--frames",
}


class Job:
    """One accepted job."""

    def __init__(self, channel: Channel, spec: Json, program: str, folder: Path) -> None:
        self.channel, self.spec, self.program, self.folder = channel, spec, program, folder
        self.id = f"job_{secrets.token_hex(4)}"
        self.process: asyncio.subprocess.Process | None = None
        self.command: str | None = None
        self.stopped = self.cancelled = False

    def control(self, command: str) -> None:
        """Have a command republished to the trainer."""
        self.command, self.stopped = command, True

    def signal(self, number: signal.Signals) -> None:
        """Signal the program's process group."""
        self.stopped, self.cancelled = number == signal.SIGINT, number == signal.SIGTERM
        if self.process and self.process.returncode is None:
            os.killpg(self.process.pid, number)

    async def run(self) -> None:
        """Run the job to its last message."""
        self.channel.send(f"JOB_ACCEPTED::{self.id}")
        if self.spec["type"] == "train":
            await self.train()
            return
        arguments = track_arguments(self.spec["data_path"], self.spec["model_paths"])
        for key, flag in TRACK_FLAGS.items():
            arguments += [flag, str(self.spec[key])] if key in self.spec else []
        await self.step(self.id, arguments)

    async def execute(self, arguments: list[str], prefix: str = "") -> int:
        """Run sleap-nn and pass on its lines, unescaped."""
        self.process = await asyncio.create_subprocess_exec(
            self.program,
            *arguments,
            cwd=self.folder,
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.PIPE,
            start_new_session=True,
        )
        assert self.process.stdout and self.process.stderr
        errors = asyncio.create_task(self.process.stderr.read())
        rest = b""
        while data := await self.process.stdout.read(4096):
            *parts, rest = re.split(rb"([\r\n])", rest + data)
            for raw, end in zip(parts[::2], parts[1::2], strict=True):
                line = raw.decode(errors="replace")
                self.channel.send(prefix + line if prefix else f"CR::{line}" if end == b"\r" else line + "\n")
        for line in (await errors).decode(errors="replace").splitlines():
            if re.search("Error|Traceback", line):
                self.channel.send(f"[stderr] {line}\n")
        return await self.process.wait()

    async def step(self, job_id: str, arguments: list[str]) -> bool:
        """Run one model or one tracking, and say how it ended."""
        start = time.monotonic()
        code = await self.execute(arguments)
        result = {"job_id": job_id, "job_type": self.spec["type"], "duration_seconds": time.monotonic() - start}
        if self.cancelled or (code != 0 and not self.stopped):
            code = -signal.SIGTERM if self.cancelled else code
            # Two parts, although the real clients parse three.
            self.channel.send("JOB_FAILED::" + json.dumps({**result, "exit_code": code, "message": f"exit {code}"}))
            return False
        self.channel.send("JOB_COMPLETE::" + json.dumps({**result, "success": True, "stopped_early": self.stopped}))
        self.command, self.stopped = None, False
        return True

    async def bridge(self, progress: zmq.asyncio.Socket, controller: zmq.asyncio.Socket) -> None:
        """Pass reports to the client and its command to the trainer, both unchanged."""
        while True:
            self.channel.send("PROGRESS_REPORT::" + await progress.recv_string())
            if self.command:
                await controller.send_string(self.command)

    async def train(self) -> None:
        """Train each model in turn, and close with the inference."""
        with zmq.asyncio.Context() as context, tempfile.TemporaryDirectory() as scratch:
            progress, controller = context.socket(zmq.SUB), context.socket(zmq.PUB)
            progress.subscribe(b"")
            ports = [
                f"++trainer_config.zmq.publish_port={progress.bind_to_random_port('tcp://127.0.0.1')}",
                f"++trainer_config.zmq.controller_port={controller.bind_to_random_port('tcp://127.0.0.1')}",
            ]
            bridge = asyncio.create_task(self.bridge(progress, controller))
            models = await self.train_models(self.configs(Path(scratch)), ports)
            bridge.cancel()
            progress.close(linger=0)
            controller.close(linger=0)
        if models and "labels_path" in self.spec:
            await self.infer(models)
            return
        reason = "cancelled" if self.cancelled else "no_labels_path" if models else "training_failed"
        self.channel.send("INFERENCE_SKIPPED::" + json.dumps({"reason": reason}))

    def configs(self, scratch: Path) -> list[Path]:
        """Return the configs as files."""
        files = [Path(path) for path in self.spec.get("config_paths", [])]
        for i, content in enumerate(self.spec.get("config_contents", [])):
            files.append(scratch / f"config{i}.yaml")
            files[-1].write_text(content)
        return files

    async def train_models(self, configs: list[Path], ports: list[str]) -> list[str]:
        """Return the models' folders, or none if one failed."""
        models = []
        for i, config in enumerate(configs):
            kind = self.spec["model_types"][i] if "model_types" in self.spec else f"model{i}"
            if i > 0:
                self.channel.send(f"MODEL_TYPE::{kind}")
            run = self.folder / f"{kind}_{self.id}"
            arguments = ["train", "--config-name", config.name, "--config-dir", str(config.parent), *ports]
            arguments += [f"++{name}={self.spec[key]}" for key, name in TRAIN_OVERRIDES.items() if key in self.spec]
            arguments += [f"++trainer_config.run_name={run.name}", "++trainer_config.save_ckpt=true"]
            arguments += [f'++trainer_config.ckpt_dir="{self.folder}"']
            if "labels_path" in self.spec:
                arguments.append(f'++data_config.train_labels_path=["{self.spec["labels_path"]}"]')
            if not await self.step(f"{self.id}_{i}" if len(configs) > 1 else self.id, arguments):
                return []
            models.append(str(run))
        return models

    async def infer(self, models: list[str]) -> None:
        """Track the suggested frames of the labels."""
        labels = self.spec["labels_path"]
        output = str(Path(labels).with_suffix(".predictions.slp"))
        self.channel.send("INFERENCE_BEGIN::{}")
        arguments = [*track_arguments(labels, models), "--only_suggested_frames", "-o", output]
        if code := await self.execute(arguments, "INFERENCE_LOG::"):
            self.channel.send("INFERENCE_FAILED::" + json.dumps({"error": f"exit {code}"}))
        else:
            self.channel.send("INFERENCE_COMPLETE::" + json.dumps({"predictions_path": output}))


def track_arguments(data: str, models: list[str]) -> list[str]:
    """Return the start of a track command."""
    return ["track", "--data_path", data, *(word for model in models for word in ("--model_paths", model))]
