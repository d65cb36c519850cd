"""Why a card type cannot be learnt, installed or removed."""

from collections.abc import Mapping

from appliance.errors import KioskError


class TeachingError(KioskError):
    """A name, an example or a type's file is refused."""


class ValuesNotFoundError(TeachingError):
    def __init__(self, values: Mapping[str, str], some_withheld: bool) -> None:
        listed = ", ".join(f"{key}={value!r}" for key, value in values.items())
        advice = "Write each value as it is printed on this side, or take a clearer picture."
        if some_withheld:
            advice += " Print that is withheld, such as a FIN or a religion, cannot become a field."
        super().__init__(f"Not found on the card: {listed}. {advice}")
        self.keys = tuple(values)
