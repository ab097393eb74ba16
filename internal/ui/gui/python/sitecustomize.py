"""Hands SLEAP's training and inference to `sleap-rtc gui`, which puts this folder on PYTHONPATH.

Each Python that has SLEAP says how it was started. It is then told to carry on, or what to print and how to exit.
"""

import importlib.machinery
import importlib.metadata
import importlib.util
import json
import os
import re
import socket
import sys
import sysconfig
import threading
import types
import typing

HERE = os.path.dirname(__file__)


def call(**request: object) -> typing.Iterator[dict]:
    port, token, proof = os.environ["SLEAP_RTC_GUI"].split()
    link = socket.create_connection(("127.0.0.1", int(port)))
    link.sendall(json.dumps({"token": token, **request}).encode() + b"\n")
    lines = link.makefile("rb")
    if lines.readline(100).strip() != proof.encode():
        raise ConnectionError("this is not sleap-rtc gui")
    return map(json.loads, lines)


def hand_over() -> None:
    """Returns only if this process is no training and no inference."""
    code = 1
    try:
        has = {"sleap": importlib.metadata.version("sleap"), "nn": bool(importlib.util.find_spec("sleap_nn"))}
        for reply in call(argv=sys.orig_argv, dir=os.getcwd(), scripts=sysconfig.get_path("scripts"), **has):
            if "print" not in reply:
                code = reply.get("exit")
                return
            os.write(1, reply["print"].encode() + b"\n")
    except OSError:
        if {"train", "predict"}.isdisjoint(sys.argv):
            code = None
        else:
            print("error: sleap-rtc gui has ended; save, close SLEAP, and start it again", flush=True)
    finally:
        # After an exception, Python would go on and do the work here.
        if code is not None:
            os._exit(code)


def refuse_training(*args: object, **kwargs: object) -> None:
    raise RuntimeError(next(call(localTraining=True))["print"])


def watch_children(event: str, details: tuple) -> None:
    """Refuses a trainer that would not load this file."""
    if event == "subprocess.Popen":
        words = re.findall(r"[\w-]+", str(details[1]))
        environment = os.environ if details[3] is None else details[3]
        loads = HERE in environment.get("PYTHONPATH", "") and "SLEAP_RTC_GUI" in environment
        if any(word.endswith("train") for word in words) and (not loads or {"-I", "-E", "-S"} & set(words)):
            refuse_training()


class NoLocalTraining:
    """However a SLEAP starts a training, it needs one of PyTorch's optimizers."""

    def find_spec(self, name: str, path: list, target: object = None) -> object:
        spec = importlib.machinery.PathFinder.find_spec(name, path) if name == "torch.optim" else None
        if spec:
            self.load, spec.loader.exec_module = spec.loader.exec_module, self.load_and_guard
        return spec

    def load_and_guard(self, module: types.ModuleType) -> None:
        self.load(module)
        module.Optimizer.__init__ = refuse_training


if "SLEAP_RTC_GUI" in os.environ:
    sys.meta_path.insert(0, NoLocalTraining())
    if importlib.util.find_spec("sleap") and any(importlib.metadata.distributions(name="sleap")):
        import sleap_rtc_window

        hand_over()
        sys.addaudithook(watch_children)
        threading.Thread(target=sleap_rtc_window.show_news, args=[call], daemon=True).start()

# This file hides any other of its name.
hidden = importlib.machinery.PathFinder.find_spec(__name__, [folder for folder in sys.path if folder != HERE])
if hidden:
    sys.modules[__name__] = importlib.util.module_from_spec(hidden)
    hidden.loader.exec_module(sys.modules[__name__])
