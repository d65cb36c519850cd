"""The bundled specimens, laid under a replayed camera in place of a customer's card."""

import itertools
import shutil
from pathlib import Path

from appliance.counter.desk import Desk
from appliance.counter.shots import Reader
from appliance.paths import SPECIMENS
from appliance.records import Store

VISITOR = "demo"


class Demo:
    def __init__(self, folder: Path) -> None:
        self.camera = folder / "camera"
        self.camera.mkdir()
        self.headquarters = ""  # its address
        self._laid = itertools.count()
        # A card's pictures are named NN-KIND-front.jpg and NN-KIND-back.jpg.
        self.cards: dict[str, list[Path]] = {}
        for path in sorted(SPECIMENS.glob("*.jpg"), key=lambda path: path.name.replace("-front", "-a")):
            self.cards.setdefault(path.stem.rpartition("-")[0], []).append(path)

    def lay(self, card: str) -> None:
        for picture in self.cards[card]:
            unfinished = Path(shutil.copy(picture, self.camera.parent))
            unfinished.rename(self.camera / f"{next(self._laid):06}.jpg")

    def begin(self, store: Store, desk: Desk, reader: Reader) -> None:
        """The first card waits under the camera for the visitor; the others become drafts meanwhile."""
        first, *others = self.cards
        self.lay(first)
        for card in others:
            front, *rest = (
                shot for path in self.cards[card] for shot in reader.read_file(path.read_bytes(), path.name)
            )
            if front.reading.status == "read":
                store.create([shot.reading for shot in (front, *rest) if shot.sides], by=VISITOR, force=True)
                desk.refresh()
