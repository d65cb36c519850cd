"""The characters that the model can read, and their class numbers."""

import string
import unicodedata

from appliance.vision.pen import PEN_MARK

_ROWS = "ሀለሐመሠረሰሸቀቐበቨተቸኀነኘአከኸወዐዘዠየደጀገጠጨጰጸፀፈፐ"
SYLLABLES = "".join(chr(ord(row) + order) for row in _ROWS for order in range(7))
LABIALS = "ሏሗሟሧሯሷሿቧቯቷቿኗኟኧዟዧዷጇጧጯጷጿፏፗ" + "".join(chr(ord(row) + n) for row in "ቈቘኈኰዀጐ" for n in (0, 2, 3, 4, 5))
GEEZ_NUMERALS = "".join(map(chr, range(0x1369, 0x137D)))
GEEZ_MARKS = "፡።፣፤፥፦፧"
MARKS = ".,:;/|-()'+<#&*_?\"="

TONES = ("", "\u0300", "\u0301", "\u0309", "\u0303", "\u0323")
_VIETNAMESE = "".join(unicodedata.normalize("NFC", vowel + tone) for vowel in "aăâeêioôơuưy" for tone in TONES) + "đ"
EUROPEAN = "äöüçñëïîûåøčćšžřěłńśżąęőğşț"
_ACCENTED = "".join(letter for letter in _VIETNAMESE + EUROPEAN if not letter.isascii())

ARABIC = "ءآأؤإئابةتثجحخدذرزسشصضطظعغفقكلمنهوىي"
URDU = "ٹپچڈڑژکگںھہیے"
# The other Urdu digits look like the Arabic ones and share their classes.
EASTERN_DIGITS = "٠١٢٣٤٥٦٧٨٩۴۵۶۷"
SAME_SHAPE = str.maketrans("۰۱۲۳۸۹", "٠١٢٣٨٩")

CHARACTERS = (
    f" {string.ascii_letters}{string.digits}{MARKS}{SYLLABLES}{LABIALS}{GEEZ_NUMERALS}{GEEZ_MARKS}"
    f"{_ACCENTED}{_ACCENTED.upper()}ß{ARABIC}{URDU}{EASTERN_DIGITS}،{PEN_MARK}"
)
CLASS_OF = {character: number for number, character in enumerate(CHARACTERS)}
# Tesseract reports the last two classes of a time step as blank, so the one before the blank stays unused.
BLANK = len(CHARACTERS) + 1
CLASS_COUNT = BLANK + 1
