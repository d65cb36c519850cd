"""Layers over a system in a folder, and commands run inside it. Nothing that is mounted here outlives this process."""

import ctypes
import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from appliance.errors import KioskError
from tools.imaging.debian import SYSTEM_PATH, kept
from tools.packaging.target import run

NEW_MOUNTS, NEW_NETWORK = 0x20000, 0x40000000  # from linux/sched.h
_ENTER = 'mount --types proc --options ro proc "$0/proc" && exec chroot "$0" "$@"'
_VARIABLES = (f"PATH={SYSTEM_PATH}", "LANG=C.UTF-8", "DEBIAN_FRONTEND=noninteractive")


def unshare(kind: int) -> None:
    if ctypes.CDLL(None, use_errno=True).unshare(kind):
        raise KioskError(f"Cannot make a namespace: {os.strerror(ctypes.get_errno())}. Put sudo before the command.")


@cache
def _keep_mounts_private() -> None:
    unshare(NEW_MOUNTS)
    run("mount", "--make-rprivate", "/")


@contextmanager
def mounted(place: Path, *how: str | Path) -> Iterator[Path]:
    _keep_mounts_private()
    place.mkdir(parents=True, exist_ok=True)
    run("mount", *how, place)
    try:
        yield place
    finally:
        run("umount", "--recursive", "--lazy", place)


@contextmanager
def overlaid(layers: Sequence[Path], changes: Path, *, afresh: bool = True) -> Iterator[Path]:
    """The layers as one system, the last on top. What is written to it goes to `changes`, which `afresh` empties."""
    scratch = changes.with_name(f"{changes.name}.overlay")
    for folder in (changes, scratch) if afresh else (scratch,):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(mode=0o755, parents=True)
    (scratch / "work").mkdir()
    options = f"lowerdir={':'.join(map(str, reversed(layers)))},upperdir={changes},workdir={scratch / 'work'}"
    with mounted(scratch / "root", "--types", "overlay", "--options", options, "overlay") as root:
        yield root
    shutil.rmtree(scratch)


def layer(layers: Sequence[Path], name: str, recipe: object, make: Callable[[Path], None]) -> Path:
    """What `make` changes in the layers' system. It is kept until the recipe or a layer below changes."""

    def fill(changes: Path) -> None:
        with overlaid(layers, changes) as root:
            make(root)

    below = [(path.name, path.stat().st_mtime) for path in layers]
    return kept(layers[0].parent, f"{layers[0].name.rpartition('-')[0]}-{name}", (below, recipe), fill)


def inside(root: Path, *command: str | Path) -> str:
    proxies = [f"{name}={value}" for name, value in os.environ.items() if name.lower().endswith("_proxy")]
    namespaces = ("unshare", "--mount", "--pid", "--uts", "--fork")
    return run(*namespaces, "sh", "-c", _ENTER, root, "env", "-i", *_VARIABLES, *proxies, *command)


def install_packages(root: Path, packages: Sequence[str]) -> None:
    """From that system's own sources, with this machine's way of finding them. No service is started."""
    for name in ("etc/resolv.conf", "etc/hosts"):  # the image gets its own later
        (root / name).unlink(missing_ok=True)
        shutil.copyfile(f"/{name}", root / name)
    policy = root / "usr/sbin/policy-rc.d"
    policy.write_text("#!/bin/sh\nexit 101\n")
    policy.chmod(0o755)
    inside(root, "apt-get", "update", "--error-on=any", "--option=Acquire::Languages=none")
    inside(root, "apt-get", "install", "--yes", "--no-install-recommends", *packages)
    inside(root, "apt-get", "clean")
    policy.unlink()
