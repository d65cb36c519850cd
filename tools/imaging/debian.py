"""A Debian system in a folder. It takes minutes to make, so it is kept until its list of packages changes."""

import hashlib
import os
import shutil
import sys
import time
from collections.abc import Callable, Collection
from pathlib import Path

from tools.packaging.debs import debian_mirrors
from tools.packaging.target import Target, run

SYSTEM_PATH = "/usr/sbin:/usr/bin:/sbin:/bin"
# A system kept longer would miss Debian's security updates.
_FRESH_SECONDS = 7 * 86400
_LEFT_OUT = ("/usr/share/man/*", "/usr/share/info/*", "/usr/share/locale/*", "/usr/share/doc/*")


def kept(cache: Path, name: str, recipe: object, make: Callable[[Path], None]) -> Path:
    """The folder that `make` fills for this recipe. It is made again when the recipe changes."""
    folder = cache / f"{name}-{hashlib.sha256(repr(recipe).encode()).hexdigest()[:12]}"
    if not folder.exists() or time.time() - folder.stat().st_mtime > _FRESH_SECONDS:
        for former in cache.glob(f"{name}-{'?' * 12}"):
            shutil.rmtree(former)
        partial = cache / f".{name}"
        shutil.rmtree(partial, ignore_errors=True)
        cache.mkdir(parents=True, exist_ok=True)
        make(partial)
        partial.rename(folder).touch()
    return folder


def debian_root(cache: Path, name: str, target: Target, packages: Collection[str]) -> Path:
    def make(folder: Path) -> None:
        print(f"Installing Debian {target.suite} for {target.architecture}", file=sys.stderr)
        suites = {"Debian": target.suite, "Debian-Security": f"{target.suite}-security"}
        keyring = "[signed-by=/usr/share/keyrings/debian-archive-keyring.gpg]"
        run(
            "mmdebstrap",
            "--variant=apt",
            f"--architectures={target.architecture}",
            f"--include={','.join(sorted(packages))}",
            '--aptopt=Acquire::Retries "5"',
            *(f"--dpkgopt=path-exclude={pattern}" for pattern in _LEFT_OUT),
            "--dpkgopt=path-include=/usr/share/doc/*/copyright",
            "--dpkgopt=force-unsafe-io",  # a folder that was not finished is never used
            # The image builder makes the initramfs, once, when all is in place.
            '--essential-hook=chroot "$1" dpkg-divert --quiet --local --rename /usr/sbin/update-initramfs',
            '--essential-hook=ln -s /bin/true "$1/usr/sbin/update-initramfs"',
            '--customize-hook=rm "$1/usr/sbin/update-initramfs"',
            '--customize-hook=chroot "$1" dpkg-divert --quiet --local --rename --remove /usr/sbin/update-initramfs',
            target.suite,
            folder,
            *(f"deb {keyring} {uri} {suites[label]} main non-free-firmware" for label, uri in debian_mirrors().items()),
            # It starts python3 for each package, which takes many times as long through a version manager.
            env=os.environ | {"PATH": SYSTEM_PATH},
        )

    return kept(cache, f"{name}-{target.suite}-{target.architecture}", sorted(packages), make)
