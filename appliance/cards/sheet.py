"""One side of a card, cut into labels and values, with what its print says about the card as a whole."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from appliance.cards.card_types import CardSide
from appliance.cards.kinds import Look
from appliance.cards.labels import Label, cut_line
from appliance.cards.pairing import Claim, pair
from appliance.cards.recutting import parted_under_labels, rejoined, twinned, values_in_labels
from appliance.cards.spans import Span
from appliance.values.languages import languages
from appliance.vision.types import Region

_ETHIOPIAN_SIGNS = re.compile(r"(?i)ethiopia|addis ab|w[oe]reda|kebele|\+ ?251|\bE\. ?C\b")


@dataclass(eq=False)
class Sheet:
    card: CardSide
    has_portrait: bool
    labels: list[Label] = field(default_factory=list)
    looks: dict[Span, Look] = field(default_factory=dict)  # every stretch that is not a label, in reading order
    claims: list[Claim] = field(default_factory=list)

    def free(self) -> list[Span]:
        """The values that no claim holds."""
        taken = {span for claim in self.claims for span in (*claim.spans, *claim.twins)}
        return [span for span in self.looks if span not in taken]

    def relabel(self, found: list[tuple[Span, Label]]) -> None:
        """Takes some values for labels after all, and pairs anew."""
        for span, label in found:
            del self.looks[span]
            self.labels.append(label)
        self.claims = pair(self.labels, self.looks)

    def claimed(self, *keys: str) -> list[Claim]:
        return [claim for claim in self.claims if claim.key in keys]

    def labelled(self, key: str) -> list[Label]:
        return [label for label in self.labels if key in label.keys]

    @cached_property
    def languages(self) -> Counter[str]:
        """How many labels are in each language."""
        counts = Counter(name for label in self.labels if label.strength > 0.8 for name in label.languages)
        return counts + Counter([self.card.language] * 3 if self.card.language else [])

    @cached_property
    def foreign_language(self) -> str:
        """The language of a card that is clearly not Ethiopian."""
        home = sum(count for name, count in self.languages.items() if languages()[name].get("ethiopian"))
        abroad = [name for name in self.languages if name != "english" and not languages()[name].get("ethiopian")]
        name = max(abroad, key=self.languages.__getitem__, default="")
        arabic = sum(span.script == "arabic" and span.confidence > 0.8 for span in self.looks)
        if not (name and self.languages[name] > max(home, 1)):
            name = "arabic" if arabic > home and not self.is_ethiopian else ""
        if name in ("arabic", "urdu"):
            # Their labels fold to much the same, but only Urdu writes these letters.
            text = "".join(span.text for span in (*self.looks, *(label.span for label in self.labels)))
            name = "urdu" if len(re.findall("[یکہےپ]", text)) > len(re.findall("[يكة]|ال", text)) else "arabic"
        return name

    @cached_property
    def is_ethiopian(self) -> bool:
        if any(languages()[name].get("ethiopian") and count > 1 for name, count in self.languages.items()):
            return True
        texts = [label.span.text for label in self.labels] + [span.text for span in self.looks]
        return any(map(_ETHIOPIAN_SIGNS.search, texts))

    @cached_property
    def is_in_ethiopic_alone(self) -> bool:
        texts = [label.span.text for label in self.labels if label.takes_value and label.keys != {"unknown"}]
        ethiopic = sum(bool(re.search("[ሀ-ፚ]{2}", text)) for text in texts)
        return ethiopic >= 2 and sum(bool(re.search("[A-Za-z]{3}", text)) for text in texts) <= ethiopic // 5


def cut_sheet(lines: Sequence[Region], card: CardSide, has_portrait: bool) -> Sheet:
    sheet = Sheet(card, has_portrait)
    for line in rejoined(lines):
        labels, values = cut_line(line, card.numbered)
        sheet.labels += labels
        sheet.looks |= {value: Look(value.text) for value in values}
    for label, tail in values_in_labels(sheet.labels).items():
        short = label.span.part(0, tail.start - label.span.start).trimmed()
        sheet.labels[sheet.labels.index(label)] = replace(label, span=short, tail=None)
        sheet.looks[tail] = Look(tail.text)
    sheet.labels = twinned(sheet.labels)
    sheet.claims = pair(sheet.labels, sheet.looks)
    if parted := parted_under_labels(sheet.claims, sheet.labels):
        sheet.looks = {part: Look(part.text) for value in sheet.looks for part in parted.get(value, [value])}
        sheet.claims = pair(sheet.labels, sheet.looks)
    return sheet
