"""The steps from a base system to an image and its update."""

import shutil
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from appliance.device.slots import BOOT, DATA, SELECTOR, SYSTEM, System
from tools.imaging import disk, pc, pi, signing
from tools.imaging.roots import install_packages, overlaid
from tools.imaging.system import Base, make_kiosk, squash, with_slow_parts
from tools.packaging.release import project_version
from tools.packaging.target import run


@dataclass(frozen=True)
class Recipe:
    base: Base
    key: Path
    installer_options: Sequence[str] = ()
    packages: Sequence[str] = ()
    files: Path | None = None  # laid over the finished system


def build(recipe: Recipe, work: Path, *, image: Path | None = None, update: Path | None = None) -> System:
    base, board = recipe.base, pi if recipe.base.board == "pi" else pc
    system = System(base.board, project_version(), int(time.time()))
    layers, parts = with_slow_parts(base), work / "parts"
    shutil.rmtree(parts, ignore_errors=True)
    for folder in ("boot", "selector", "slot"):
        (parts / folder).mkdir(parents=True)
    with overlaid(layers, parts / "changes") as root:
        if recipe.packages:
            install_packages(root, recipe.packages)
        make_kiosk(root, base.target, system, signing.certificate_of(recipe.key), [*recipe.installer_options], parts)
        if recipe.files:
            _lay_over(root, recipe.files)
        board.fill_boot(root, parts / "boot")
        contents = {
            BOOT["A"]: disk.make_fat(parts / "slot/boot.img", parts / "boot"),
            SYSTEM["A"]: squash(root, parts / "slot/system.img"),
        }
        for partition, content in contents.items():
            disk.check_fits(partition, content)
        if image:
            board.fill_selector(root, parts / "selector")
            contents[SELECTOR] = disk.make_fat(parts / "selector.img", parts / "selector", disk.size(SELECTOR))
            contents[DATA] = disk.make_data(parts / "data.img")
            disk.write_disk(parts / "disk.img", contents)
            if board is pc:
                pc.add_bios_loader(root, parts / "disk.img")
            run("mv", parts / "disk.img", image)  # which keeps it sparse, across file systems too
    if update:
        signing.write_update(update, parts / "slot", system, recipe.key)
    shutil.rmtree(parts)
    return system


def _lay_over(root: Path, files: Path) -> None:
    """As root's files that all may read. The system's folders keep their own owners and modes."""
    for source in sorted(path for path in files.rglob("*") if path.is_file()):
        target = root / source.relative_to(files)
        target.parent.mkdir(parents=True, exist_ok=True)
        target.unlink(missing_ok=True)
        shutil.copyfile(source, target)
        target.chmod(0o755 if source.stat().st_mode & 0o100 else 0o644)
