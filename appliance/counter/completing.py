"""What a half-typed name or place may be."""

import re
from collections.abc import Mapping

from appliance.values.places import PLACE_KEYS, places_like
from appliance.values.spelling import names_like

_NAMES = ("full_name", "full_name_ethiopic", "mother_name")
COMPLETED = (*_NAMES, *PLACE_KEYS)
# As many as fit in one line of the kiosk's screen.
_MOST = 5


def completions(key: str, boxes: Mapping[str, str]) -> list[dict[str, str]]:
    """Each as the word to show and the box's text once it is chosen. A name is completed a word at a time."""
    text = boxes.get(key, "")[:200]
    if key in PLACE_KEYS:
        chosen = {level: boxes.get(level, "")[:200] for level in PLACE_KEYS}
        return [{"word": place, "text": place} for place in places_like(key, text, chosen)[:_MOST] if place != text]
    start = re.split(r"[\s/.]", text)[-1]
    found = names_like(start) if key in _NAMES else []
    return [{"word": word, "text": f"{text.removesuffix(start)}{word} "} for word in found[:_MOST]]
