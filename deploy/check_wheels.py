"""Check that everything the installer needs is pinned, and has a wheel for a 64-bit Pi.

It downloads the wheels, so it needs the package index. Run it with `make check-wheels`.
"""

import subprocess
import sys
import tomllib
import zipfile
from email import message_from_bytes
from pathlib import Path
from tempfile import TemporaryDirectory

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parent.parent
# Python and glibc of Raspberry Pi OS Bookworm and Trixie.
SYSTEMS = {"3.11": 36, "3.13": 41}


def main() -> None:
    for python, glibc in SYSTEMS.items():
        with TemporaryDirectory() as folder:
            wheels = fetch_all(python, glibc, Path(folder))
        compiled = sum("aarch64" in wheel for wheel in wheels)
        print(f"Python {python}: {len(wheels)} pinned wheels, {compiled} of them for aarch64.")


def fetch_all(python: str, glibc: int, folder: Path) -> list[str]:
    """pip evaluates markers for the Python that runs it, so dependencies are followed here."""
    pins, wanted, seen = pinned(python), needed(project_requirements(), python), set()
    while wanted := wanted - seen:
        seen |= wanted
        names = sorted({name for name, _ in wanted})
        if unpinned := [name for name in names if name not in pins]:
            sys.exit(f"Python {python}: not pinned: {', '.join(unpinned)}")
        download([f"{name}=={pins[name]}" for name in names], python, glibc, folder)
        wheels = {canonicalize_name(each.name.split("-")[0]): each for each in folder.iterdir()}
        wanted = set().union(*(needed(requires(wheels[name]), python, x) for name, x in wanted))
    return [wheel.name for wheel in folder.iterdir()]


def project_requirements() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    return project["dependencies"] + project["optional-dependencies"]["pi"]


def pinned(python: str) -> dict[str, str]:
    files = (ROOT / "constraints.txt", ROOT / "deploy" / "requirements.txt")
    lines = [line for file in files for line in file.read_text().splitlines() if line[:1].isalpha()]
    return {
        canonicalize_name(pin.name): str(pin.specifier).removeprefix("==")
        for pin in _applying(lines, python, "")
    }


def needed(lines: list[str], python: str, extra: str = "") -> set[tuple[str, str]]:
    """Each required package, paired with each of its requested extras."""
    return {
        (canonicalize_name(each.name), its_extra)
        for each in _applying(lines, python, extra)
        for its_extra in ("", *each.extras)
    }


def download(pins: list[str], python: str, glibc: int, folder: Path) -> None:
    tags = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in range(17, glibc + 1))]
    command = [sys.executable, "-m", "pip", "download", "--no-deps", "--only-binary=:all:"]
    command += [f"--python-version={python}", f"--dest={folder}", *pins]
    command += [f"--platform={tag}_aarch64" for tag in tags]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"Python {python}:\n{done.stderr}")


def requires(wheel: Path) -> list[str]:
    with zipfile.ZipFile(wheel) as archive:
        names = (name for name in archive.namelist() if name.endswith(".dist-info/METADATA"))
        return message_from_bytes(archive.read(min(names, key=len))).get_all("Requires-Dist", [])


def _applying(lines: list[str], python: str, extra: str) -> list[Requirement]:
    system = {
        "python_version": python,
        "python_full_version": f"{python}.2",
        "platform_machine": "aarch64",
        "extra": extra,
    }
    found = map(Requirement, lines)
    return [each for each in found if each.marker is None or each.marker.evaluate(system)]


if __name__ == "__main__":
    main()
