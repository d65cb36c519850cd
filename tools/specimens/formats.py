"""Dates and phone numbers as cards print them."""

from datetime import date

from tools.specimens.people import words

# 1 Meskerem of the year 0, in the ordinals of `date`: years are 365 days, and every fourth has one more.
_ETHIOPIAN_EPOCH = 2431
PHONE_FORMS = ("0{0}{1}{2}", "0{0}{1}{2}", "+251{0}{1}{2}", "+251 {0} {1} {2}", "0{0} {1} {2}", "0{0}-{1}-{2}")


def _geez(number: int) -> str:
    hundreds, rest = divmod(number, 100)
    tens, units = divmod(rest, 10)
    low = (chr(0x1371 + tens) if tens else "") + (chr(0x1368 + units) if units else "")
    return (_geez(hundreds) + "፻" if hundreds else "") + low


def written(day: date, form: str) -> str:
    """Fills a form. Gregorian: d, m, y, yy, mon, MON, month. Ethiopian: ed, em, ey, emonth, and gd, gy in Ge'ez.

    The calendar is worked out here, not by the kiosk's library, so that each checks the other.
    """
    cycles, rest = divmod(day.toordinal() - _ETHIOPIAN_EPOCH, 1461)
    years = min(rest // 365, 3)
    year, (months, days) = 4 * cycles + years, divmod(rest - 365 * years, 30)
    month = words("months")[day.month - 1]
    return form.format(
        d=f"{day.day:02}",
        m=f"{day.month:02}",
        y=day.year,
        yy=f"{day.year % 100:02}",
        mon=month[:3],
        MON=month[:3].upper(),
        month=month,
        ed=f"{days + 1:02}",
        em=f"{months + 1:02}",
        ey=year,
        emonth=words("ethiopian_months")[months],
        gd=_geez(days + 1),
        gy=_geez(year),
    )


def dialled(phone: str, form: str = PHONE_FORMS[0]) -> str:
    return form.format(phone[:2], phone[2:5], phone[5:])


def in_fours(number: str) -> str:
    return " ".join(number[start : start + 4] for start in range(0, len(number), 4))
