"""Names in two scripts. Latin spelling of Ethiopian names is not standard, so agreement is a matter of degree."""

from functools import cache, lru_cache

from rapidfuzz.distance import Levenshtein

from appliance.values.scripts import is_syllable, row_and_order, script_of, squash

# A wrong, missing or extra consonant costs 1. Vowels vary so freely that a wrong one costs less.
CONSONANT = 1.0
VOWEL = 0.4
UNUSUAL = 0.12

# For each row its usual spellings, then after ";" the unusual ones. "-" is no letter at all.
_CONSONANTS = {
    **{"ሀ": "h;- kh ch x", "ለ": "l", "መ": "m", "ረ": "r", "ሰ": "s;c z x", "ሸ": "sh;ch s", "ቀ": "k q;c ck"},
    **{"ቐ": "k q;kh qh", "በ": "b;v p", "ቨ": "v;b", "ተ": "t;th", "ቸ": "ch;c tch", "ነ": "n;m", "ኘ": "gn ny;n ng ngn"},
    **{"አ": "-;h y", "ከ": "k;c ch ck kh q", "ኸ": "h kh;k", "ወ": "w;- u o v", "ዘ": "z;s", "ዠ": "zh;j z g"},
    **{"የ": "y;- i j", "ደ": "d;dh", "ዸ": "dh d", "ጀ": "j;g dj", "ገ": "g;gh gu", "ጠ": "t;x th", "ጨ": "ch;c tch"},
    **{"ጰ": "p;ph", "ጸ": "ts;s tz t z", "ፈ": "f;ph", "ፐ": "p"},
}
_LABIAL_ROWS = {"ቈ": "ቀ", "ቘ": "ቐ", "ኈ": "ሀ", "ኰ": "ከ", "ዀ": "ኸ", "ጐ": "ገ"}
_VOWELS = ("e;a o", "u;ou o", "i;e y ie -", "a", "e ie;ae ye ay ai", "- i;e u", "o;ou", "wa ua;oa a")
_VOWELS_AFTER = {("ሀ", 0): "a;e", ("አ", 0): "a;e -", ("ወ", 0): "e o", ("አ", 5): "e i;- a", ("የ", 5): "- i;e"}
_LABIAL_VOWELS = "o;we ue u wa ua wi ui"


def fold(text: str) -> str:
    """Its words without case, accents or marks, and with one letter for each sound. For comparing, never to store."""
    return " ".join(filter(None, map(squash, text.split())))


def zone_spellings(name: str) -> list[list[str]]:
    """Its words as a machine-readable zone may spell them (ICAO Doc 9303, part 3): Ü as U or as UE."""
    doubled = {"Ä": "AE", "Ö": "OE", "Ü": "UE", "Å": "AA", "Ø": "OE", "Æ": "AE"}
    parted = name.upper().translate(str.maketrans("-/.,", "    "))
    return [fold(text).upper().split() for text in (parted, parted.translate(str.maketrans(doubled)))]


def _priced(spellings: str) -> dict[str, float]:
    usual, _, unusual = spellings.partition(";")
    prices = dict.fromkeys(unusual.split(), UNUSUAL) | dict.fromkeys(usual.split(), 0.0)
    return {letters.strip("-"): price for letters, price in prices.items()}


@cache
def _sounds(syllable: str) -> tuple[tuple[dict[str, float], float], ...]:
    """Its consonant and its vowel: the price of each spelling, and of any other."""
    row, order = row_and_order(syllable)
    vowels = _LABIAL_VOWELS if row in _LABIAL_ROWS else _VOWELS_AFTER.get((row, order), _VOWELS[order])
    return (_priced(_CONSONANTS.get(_LABIAL_ROWS.get(row, row), "-")), CONSONANT), (_priced(vowels), VOWEL)


@lru_cache(maxsize=256)
def _word_gap(ethiopic: str, latin: str) -> float:
    extra = [
        0.0 if latin[at - 1 : at] == letter else VOWEL if letter in "aeiouyh" else CONSONANT
        for at, letter in enumerate(latin)
    ]
    costs = [sum(extra[:end]) for end in range(len(latin) + 1)]
    for prices, otherwise in (sound for syllable in ethiopic if is_syllable(syllable) for sound in _sounds(syllable)):
        before, skip = costs, prices.get("", otherwise)
        costs = [before[0] + skip]
        for end, letter in enumerate(latin, 1):
            swap = otherwise if letter in "aeiou" else CONSONANT
            best = min(before[end] + skip, costs[-1] + extra[end - 1], before[end - 1] + prices.get(letter, swap))
            for size in (2, 3):
                if size <= end and latin[end - size : end] in prices:
                    best = min(best, before[end - size] + prices[latin[end - size : end]])
            costs.append(best)
    return costs[-1]


def spelling_gap(ethiopic: str, latin: str) -> list[float]:
    """For each word, how far the Latin is from any usual spelling of the Ethiopic; one figure if the words differ."""
    first, second = ethiopic.split(), latin.split()
    if len(first) != len(second):
        first, second = [ethiopic], [latin]
    return [_word_gap(squash(one), squash(other)) for one, other in zip(first, second, strict=True)]


def same_name(one: str, other: str) -> bool:
    """Whether two printings, in one script or in Ethiopic and Latin, are plausibly the same person's name."""
    if script_of(other) == "ethiopic":
        one, other = other, one
    if script_of(one) == "ethiopic" and script_of(other) == "latin":
        gaps = spelling_gap(one, other)
        return max(gaps) < CONSONANT * (1 if len(gaps) > 1 else 0.5 + len(one.split()) / 2)
    return Levenshtein.normalized_similarity(squash(one), squash(other)) >= 0.85
