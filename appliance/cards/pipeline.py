"""From a page to its findings."""

from collections.abc import Collection, Sequence
from pathlib import Path

from appliance.cards.catalog import CardType
from appliance.cards.codes.candidates import coded_candidates, read_codes
from appliance.cards.decode.fields import decode
from appliance.cards.decode.rereads import Rereads
from appliance.cards.identify import identify
from appliance.cards.locate.stage import locate
from appliance.cards.spans import Reread
from appliance.schema import SENSITIVE, Findings
from appliance.settle import settle, side_by_look
from appliance.vision.types import Page


def interpret(
    page: Page,
    *,
    trust: Sequence[Path] = (),
    taught: Sequence[CardType] = (),
    reread: Reread | None = None,
    withhold: Collection[str] = SENSITIVE,
) -> Findings:
    """`trust` holds the folders of issuers' keys. `reread` reads a line of the page again, for print in doubt."""
    again = Rereads(reread)
    codes = read_codes(page, trust, again)
    profile = identify(page, codes, taught)
    locations, sensitive = locate(page, codes, profile, reread)
    coded = coded_candidates(page, codes, profile.card)
    fields = settle([*coded, *decode(page, locations, profile, again, coded)])
    return Findings(
        profile.card.name,
        profile.card.side if profile.is_known else side_by_look(profile.has_portrait, fields),
        fields,
        codes.signature,
        tuple(dict.fromkeys(box for kind, box in sensitive if kind in withhold)),
        tuple(dict.fromkeys([*profile.notes, *again.notes])),
        profile.document_kind,
    )
