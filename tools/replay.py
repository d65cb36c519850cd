"""Keeps what vision found in a set of pictures, so that a change to the fields is scored in seconds.

python -m tools.replay SET/*.jpg > out.jsonl
"""

import hashlib
import json
import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import click
import numpy as np

from appliance.cards import interpret
from appliance.paths import PACKAGE
from appliance.result import Reading
from appliance.vision.load import load_pages
from appliance.vision.ocr import OWN, read_line
from appliance.vision.page import read_page
from appliance.vision.types import Page, Region
from appliance.withholding import without_any

STORE = PACKAGE.parent / "build" / "pages"


@dataclass
class Replay:
    page: Page | None
    rereads: dict[tuple[Any, ...], Region] = field(default_factory=dict)

    def reread(self, region: Region, *, way: int = 0, language: str = OWN, allowed: str = "") -> Region:
        key = region.box, region.turn, region.text, way, language, allowed
        if self.page and key not in self.rereads:
            self.rereads[key] = read_line(self.page.card.image, region, way=way, language=language, allowed=allowed)
        return self.rereads[key]


@cache
def vision_version() -> str:
    """Changes with vision's code or models, which makes the stored pages stale."""
    files = sorted(path for path in (PACKAGE / "vision").rglob("*.*") if path.suffix != ".pyc")
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:12]


@contextmanager
def replayed(picture: Path) -> Iterator[Replay]:
    """The picture's most prominent page, read now or earlier. Second readings are kept too."""
    stem = STORE / vision_version() / hashlib.sha256(picture.read_bytes()).hexdigest()[:20]
    lines, pixels = stem.with_suffix(".pickle"), stem.with_suffix(".npy")
    stored = lines.exists()
    if stored:
        replay: Replay = pickle.loads(lines.read_bytes())
    else:
        stem.parent.mkdir(parents=True, exist_ok=True)
        replay = Replay(read_page(next(iter(load_pages(picture)))))
        np.save(pixels, replay.page.card.image if replay.page else [])
    replay.page, known = _with_image(replay.page, np.load(pixels, mmap_mode="c")), len(replay.rereads)
    yield replay
    if not stored or len(replay.rereads) > known:
        lines.write_bytes(pickle.dumps(Replay(_with_image(replay.page, None), replay.rereads)))


def _with_image(page: Page | None, image: Any) -> Page | None:
    return page and replace(page, card=replace(page.card, image=image))


def reading_of(picture: Path, trust: list[Path]) -> Reading:
    with replayed(picture) as replay:
        if replay.page is None:
            return Reading(str(picture), "no_card")
        findings = interpret(replay.page, trust=trust, reread=replay.reread)
        return Reading(str(picture), "read", without_any([replay.page], [findings.withheld])[0], findings)


@click.command(help=__doc__)
@click.argument("pictures", nargs=-1, type=click.Path(exists=True, dir_okay=False, path_type=Path))
def main(pictures: tuple[Path, ...]) -> None:
    for picture in pictures:
        click.echo(json.dumps(reading_of(picture, [picture.parent]).to_json(), ensure_ascii=False))


if __name__ == "__main__":
    main()
