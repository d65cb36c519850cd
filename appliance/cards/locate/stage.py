"""Puts together what the role model, a taught template and the patterns of sensitive print say."""

from appliance.cards.codes.candidates import Codes
from appliance.cards.identify import Profile
from appliance.cards.locate.assign import assign
from appliance.cards.locate.features import features_of
from appliance.cards.locate.groups import groups_of
from appliance.cards.locate.location import Location
from appliance.cards.locate.model import roles_of
from appliance.cards.locate.rows import share_of
from appliance.cards.locate.sensitive import Sensitive, find_sensitive
from appliance.cards.locate.template import taught_masks, with_template
from appliance.cards.locate.words import lines_of_words
from appliance.cards.spans import Reread
from appliance.vision.types import Page


def locate(
    page: Page, codes: Codes, profile: Profile, reread: Reread | None
) -> tuple[tuple[Location, ...], tuple[Sensitive, ...]]:
    """No location holds sensitive print, whether or not that is withheld."""
    lines = lines_of_words(codes.print)
    groups = groups_of(lines, roles_of(features_of(page, lines, codes.zone is not None))) if lines else []
    sensitive = (*find_sensitive(lines, groups, codes, profile), *taught_masks(codes.print, profile.match))
    masks = [box for _, box in sensitive]
    open_ = [group for group in groups if not any(share_of(w.box, box) > 0.5 for w in group.words for box in masks)]
    locations = [found for found in assign(open_) if found.key not in profile.card.never]
    if profile.match:
        locations = with_template(locations, codes.print, profile.match, masks, reread, profile.card.self_checking)
    return tuple(locations), sensitive
