"""Runs Python programs one after another in this process, so that PyTorch and sleap-io are imported once.

Each line on stdin is a request in JSON; resident.go has the fields. When a program has succeeded, the mark that is
the one argument goes to stdout and to stderr. A program that fails ends this process just as it would end its own,
so that the next one never meets a broken CUDA context.
"""

import gc
import json
import os
import runpy
import sys
import zipfile
from pathlib import Path

# The exit code for a program that Python cannot run by itself, such as a shell script.
NOT_PYTHON = 78

# The process makes way for a new one once it holds this many times the memory that it held after a program's first run.
MOST_GROWTH = 1.5

# Collections of the younger objects between two full ones. Python's own number is 10.
RARELY = 200


def is_python(program: str) -> bool:
    """The launchers that pip makes on Windows are zip files."""
    if zipfile.is_zipfile(program):
        return True
    try:
        compile(Path(program).read_bytes(), program, "exec")
    except (SyntaxError, ValueError):
        return False
    return True


def run(argv: list[str]) -> None:
    sys.argv = argv
    sys.path[0] = str(Path(argv[0]).resolve().parent)
    try:
        runpy.run_path(argv[0], run_name="__main__")
    except SystemExit as end:
        if end.code:
            raise


def free_memory() -> None:
    gc.collect()
    if torch := sys.modules.get("torch"):
        torch.cuda.empty_cache()


def pages_held() -> int:
    """Returns 0 where the system does not say."""
    try:
        return int(Path("/proc/self/statm").read_text().split()[1])
    except OSError:
        return 0


def main() -> None:
    mark = sys.argv[1].encode()
    # A child such as ffmpeg must not read the requests.
    requests = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    # Full collections find nothing while PyTorch is imported, and there is one after each program anyway.
    usual = gc.get_threshold()
    gc.set_threshold(usual[0], usual[1], RARELY)
    known: set[str] = set()
    most_pages = 0.0
    for line in requests:
        request = json.loads(line)
        program = request["argv"][0]
        if not is_python(program):
            sys.exit(NOT_PYTHON)
        os.environ.update(request["env"])
        run(request["argv"])
        free_memory()
        if Path(program).name not in known:
            known.add(Path(program).name)
            most_pages = MOST_GROWTH * pages_held()
            # What has been imported stays for good, and later collections need not go through it.
            gc.freeze()
        if pages_held() > most_pages:
            return
        for stream, descriptor in ((sys.stdout, 1), (sys.stderr, 2)):
            stream.flush()
            os.write(descriptor, mark)


if __name__ == "__main__":
    try:
        main()
    finally:
        # Extension modules report as leaked what is still frozen at the exit.
        gc.unfreeze()
