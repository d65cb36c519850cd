"""`idkiosk read`."""

import json
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import click
import cv2

from appliance.api import readings_with_pictures
from appliance.result import Reading
from appliance.settings import load_settings
from appliance.steps import stage_pictures
from appliance.vision.types import Image

_FOLDER = click.Path(file_okay=False, path_type=Path)
# Leaves room for a suffix within the 255 bytes that a file name may have.
_LONGEST_STEM_BYTES = 200


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option("--annotate", type=_FOLDER, metavar="DIR", help="Draw each result on its picture, into this folder.")
@click.option("--steps", type=_FOLDER, metavar="DIR", help="Draw every stage of each reading, into this folder.")
def read(files: tuple[str, ...], annotate: Path | None, steps: Path | None) -> None:
    """Print one line of JSON for each picture, or each page of one. Stores nothing."""
    settings = load_settings()
    for folder in filter(None, (annotate, steps)):
        folder.mkdir(parents=True, exist_ok=True)
    failed, stems = False, set[str]()
    for file in _with_progress(files):
        for reading, picture in readings_with_pictures(file, settings):
            print(json.dumps(reading.to_json(), ensure_ascii=False), flush=True)
            if picture is None:
                failed = True
                print(f"idkiosk: {file}: {reading.error}", file=sys.stderr)
            elif annotate or steps:
                _draw(reading, picture, _new_stem(reading, stems), annotate, steps)
    if failed:
        sys.exit(1)


def _with_progress(files: Sequence[str]) -> Iterator[str]:
    if not sys.stderr.isatty():
        yield from files
        return
    from rich import progress
    from rich.console import Console

    columns = ("Reading", progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn())
    console = Console(stderr=True, soft_wrap=True)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        yield from bar.track(files)


def _new_stem(reading: Reading, taken: set[str]) -> str:
    """Two files of one name, from different folders, keep their own pictures."""
    name = Path(reading.source).stem.encode(errors="replace")[:_LONGEST_STEM_BYTES].decode(errors="ignore")
    name += f"-page-{reading.page_number}" if reading.page_number else ""
    stem, copies = name, 1
    while stem in taken:
        copies += 1
        stem = f"{name}-{copies}"
    taken.add(stem)
    return stem


def _draw(reading: Reading, picture: Image, stem: str, annotate: Path | None, steps: Path | None) -> None:
    # The suffixes keep a drawing from replacing its source, should both be in one folder.
    if annotate:
        _save(annotate / f"{stem}-annotated.jpg", reading.draw(picture))
    if steps:
        for number, (stage, drawn) in enumerate(stage_pictures(reading, picture), 1):
            _save(steps / f"{stem}-{number}-{stage}.jpg", drawn)


def _save(path: Path, picture: Image) -> None:
    path.write_bytes(cv2.imencode(".jpg", picture)[1].tobytes())
