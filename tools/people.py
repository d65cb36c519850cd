"""Invented customers, for the fault run and the benchmarks of the store and of headquarters."""

import csv
import random
import re
from functools import cache
from pathlib import Path

NAMES = Path(__file__).parent / "lexicon" / "given-names.tsv"


@cache
def given_names() -> list[tuple[str, str]]:
    with NAMES.open(encoding="utf-8") as file:
        rows = csv.DictReader(file, delimiter="\t")
        return [
            (row["latin_common"], row["ethiopic"]) for row in rows if re.fullmatch("[A-Za-z]+", row["latin_common"])
        ]


def invent_fields(chance: random.Random) -> dict[str, str]:
    latin, ethiopic = zip(*chance.choices(given_names(), k=3), strict=True)
    return {
        "full_name": " ".join(latin).title(),
        "full_name_ethiopic": " ".join(ethiopic),
        "sex": chance.choice("MF"),
        "birth_date": f"{chance.randint(1950, 2005)}-{chance.randint(1, 12):02}-{chance.randint(1, 28):02}",
        "nationality": "ETH",
        "id_number": f"{chance.randrange(10**16):016}",
        "phone": invent_phone(chance),
        "region": chance.choice(("Amhara", "Oromia", "Sidama", "Tigray", "Afar")),
        "woreda": f"{chance.randint(1, 14):02}",
    }


def invent_phone(chance: random.Random) -> str:
    return f"+25191{chance.randrange(10**7):07}"
