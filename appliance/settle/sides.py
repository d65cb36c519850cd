"""Which side of its card a picture shows, where the card's type does not say."""

from collections.abc import Collection

from appliance.schema import Side


def side_by_look(has_portrait: bool, keys: Collection[str], *, front_is_known: bool = False) -> Side:
    """The side with the portrait is the front. Until that has been seen, so is one with a date of birth or nothing."""
    return "front" if has_portrait or (not front_is_known and ("birth_date" in keys or not keys)) else "back"
