"""What the reader says to a clerk. Each sentence has a code, which programs match and records keep."""

from enum import StrEnum


class Reason(StrEnum):
    # Why a field is `check`.
    UNCLEAR = "The print is not clear. Compare it with the card."
    HIDDEN = "Glare, a finger or the edge of the picture hides part of it."
    HANDWRITTEN = "It is written by hand. Compare it with the card."
    NO_LABEL = "Its label could not be read. Make sure that it is the right field."
    INCOMPLETE = "Part of it may be missing."
    CALENDAR_IN_DOUBT = "The card does not say whether this date is Ethiopian or Gregorian."
    YEAR_IN_DOUBT = "The card gives only an Ethiopian year, which falls in two Gregorian years."
    ORDER_IN_DOUBT = "The day and the month may be the other way round."
    CALENDARS_DIFFER = "The Ethiopian and the Gregorian date are not the same day."
    UNLIKELY_DATE = "This date is unlikely, or does not fit the other dates on the card."
    SCRIPTS_DIFFER = "The name is not the same in the two scripts."
    PRINTINGS_DIFFER = "The card gives this twice, and the two differ."
    CODE_DIFFERS = "The barcode and the print differ."
    ZONE_DIFFERS = "The machine-readable lines and the print differ."
    SIDES_DISAGREE = "The front and the back of the card disagree."
    READINGS_DISAGREE = "Two pictures of the card were read differently."
    CHECK_DIGIT = "Its check digit does not match."
    NAME_CUT = "The machine-readable lines cut the name short."
    ODD_FORM = "It does not have the usual form."
    BAD_SIGNATURE = "The signature of the QR code is not valid. The card may be forged."
    UNSIGNED = "It comes from a QR code whose signature the kiosk cannot check."

    # Notes on a card as a whole.
    UNKNOWN_QR = "The QR code is of a form that the kiosk does not know."
    UNREAD_QR = "The QR code could not be read. Take the picture again."
    NO_TRUSTED_KEY = "No issuer's key is installed, so the signature of the QR code was not checked."
    BAD_TRUST_FILE = "A file in the trust folder is not an RSA public key in PEM form, and was not used."
    MISSING_VIETNAMESE = "The Vietnamese language pack (tesseract-ocr-vie) is not installed."
    MISSING_ARABIC = "The Arabic language pack (tesseract-ocr-ara) is not installed."
    MISSING_URDU = "The Urdu language pack (tesseract-ocr-urd) is not installed."

    # Why a typed value is refused.
    NOT_A_DATE = "This is not a date. Write it as day/month/year, with all four digits of the year."
    NO_SUCH_DAY = "There is no such day in the calendar."
    NOT_A_PHONE = "This is not a phone number. Write it like 0911234567, or with + and the country code."
    NOT_A_SEX = "Write M or F."
    NOT_A_COUNTRY = "This is not a known nationality. Write its three-letter code, such as ETH."
    NOT_A_NAME = "A name is written in letters, without digits."
    TOO_LONG = "This is too long."

    @property
    def code(self) -> str:
        return self.name.lower()


_CODES: dict[str, str] = {reason.value: reason.code for reason in Reason}


def code_of(sentence: str) -> str:
    """Empty for no reason, or for a sentence that is not one of ours."""
    return _CODES.get(sentence, "")


def sentence_of(code: str) -> str:
    return Reason[code.upper()].value if code.upper() in Reason.__members__ else ""
