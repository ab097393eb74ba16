"""Packs a built sleap-rtc as a Python wheel, and prints the wheel's name.

Usage: make_wheel.py PROGRAM VERSION OS/ARCH FOLDER
"""

import base64
import hashlib
import re
import stat
import sys
import zipfile
from pathlib import Path

# The Python tool has the name sleap-rtc.
NAME = "sleap-rtc-go"

# The program is static, so any libc will do. Go 1.26 needs macOS 12.
PLATFORMS = {
    "linux/amd64": "manylinux_2_17_x86_64.manylinux2014_x86_64.musllinux_1_1_x86_64",
    "linux/arm64": "manylinux_2_17_aarch64.manylinux2014_aarch64.musllinux_1_1_aarch64",
    "darwin/amd64": "macosx_12_0_x86_64",
    "darwin/arm64": "macosx_12_0_arm64",
    "windows/amd64": "win_amd64",
    "windows/arm64": "win_arm64",
}

GO_VERSION = re.compile(
    r"v(?P<release>\d+\.\d+\.\d+)"
    r"(?:-(?P<stage>alpha|beta|rc)\.?(?P<number>\d+))?"
    r"(?:[-.](?:0\.)?(?P<time>\d{14})-(?P<commit>[0-9a-f]{12}))?"
    r"(?:\+(?P<dirty>dirty))?"
)

METADATA = """\
Metadata-Version: 2.4
Name: {name}
Version: {version}
Summary: Run SLEAP jobs and move files between a laptop and a GPU node behind a firewall
License-Expression: MIT
License-File: LICENSE
Description-Content-Type: text/markdown

{readme}"""


def python_version(stamped: str) -> str:
    """Spells Go's version as PEP 440 does, so that builds sort in the same order."""
    parts = GO_VERSION.fullmatch(stamped)
    if parts is None:
        sys.exit(f"a wheel cannot have the version {stamped}; tag a release as v1.2.3 or v1.2.3-rc.1")
    version = parts["release"]
    if parts["stage"]:
        version += {"alpha": "a", "beta": "b", "rc": "rc"}[parts["stage"]] + parts["number"]
    if parts["stage"] and parts["time"]:
        version += ".post0"
    if parts["time"]:
        version += ".dev" + parts["time"]
    local = ".".join(filter(None, [parts["commit"], parts["dirty"]]))
    return f"{version}+{local}" if local else version


def record_line(path: str, content: bytes) -> str:
    """Returns a file's line in the list by which installers check and remove it."""
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=")
    return f"{path},sha256={digest.decode()},{len(content)}\n"


def pack(program: Path, version: str, platforms: str, folder: Path) -> str:
    """Writes the wheel, and returns its name."""
    root = Path(__file__).parent.parent
    stem = f"{NAME.replace('-', '_')}-{version}"
    script = f"{stem}.data/scripts/{program.name}"
    info = f"{stem}.dist-info"
    readme = (root / "README.md").read_text(encoding="utf-8")
    tags = "".join(f"Tag: py3-none-{platform}\n" for platform in platforms.split("."))
    files = {
        script: program.read_bytes(),
        f"{info}/METADATA": METADATA.format(name=NAME, version=version, readme=readme).encode(),
        f"{info}/WHEEL": f"Wheel-Version: 1.0\nGenerator: {NAME}\nRoot-Is-Purelib: false\n{tags}".encode(),
        f"{info}/licenses/LICENSE": (root / "LICENSE").read_bytes(),
    }
    record = "".join(record_line(path, content) for path, content in files.items())
    files[f"{info}/RECORD"] = f"{record}{info}/RECORD,,\n".encode()

    name = f"{stem}-py3-none-{platforms}.whl"
    with zipfile.ZipFile(folder / name, "w") as wheel:
        for path, content in files.items():
            entry = zipfile.ZipInfo(path)
            entry.external_attr = (stat.S_IFREG | (0o755 if path == script else 0o644)) << 16
            wheel.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return name


def main() -> None:
    """Reads the command line."""
    if len(sys.argv) != 5:
        sys.exit(__doc__)
    program, stamped, target, folder = sys.argv[1:]
    if target not in PLATFORMS:
        sys.exit(f"there is no wheel for {target}, only for {', '.join(PLATFORMS)}")
    print(pack(Path(program), python_version(stamped), PLATFORMS[target], Path(folder)))


if __name__ == "__main__":
    main()
