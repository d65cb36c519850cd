"""A clerk who has only the touch screen, and fills in whatever the review page leads to, in its own order."""

from playwright.sync_api import expect

from appliance.values.dates import to_ethiopian
from appliance.values.periods import first_day
from appliance.values.scripts import is_syllable, row_and_order

_FOCUSED = """() => {
  const { id, value } = document.activeElement, part = document.activeElement.closest(".field, .warning");
  return { id, value, key: part?.dataset.key, flag: part?.dataset.flag };
}"""
_MOST_STOPS = 30


class Thumb:
    def __init__(self, page):
        self.page, self.keyboard = page, page.locator("#keyboard")

    def fill_in(self, truth):
        """Ends on the customer's screen."""
        for _ in range(_MOST_STOPS):
            at = self.page.evaluate(_FOCUSED)
            if at["key"]:
                self._settle(at, truth.get(at["key"], ""))
                continue
            expect(self.page.locator("#review[aria-busy=true]")).to_have_count(0)
            for warning in self.page.locator(".warning:not(:has(:checked))").all()[::-1]:
                warning.get_by_role("radio").first.tap()
            self.page.locator("#continue").tap()
            expect(self.page.locator("#agree, .problem:not(:empty)").first).to_have_id("agree")
            return
        raise AssertionError("The page leads round in a circle.")

    def _settle(self, at, value):
        field = self.page.locator(f".field[data-key={at['key']}]")
        if at["key"] == "sex":
            radio = field.locator(f"[value={value}]")
            (field.get_by_text("It is right") if radio.is_checked() else radio).tap()
            return self._go_on(field)
        if at["key"].endswith("_date") and value:
            own = to_ethiopian(first_day(value))
            value, keys = f"{own.day:02}/{own.month:02}/{own.year}", f"{own.day:02}{own.month:02}{own.year % 100:02}"
        else:
            keys = value
        offers = field.locator("[data-offer]").all()
        offered = next((one for one in offers if f'"{value}"' in _offered_values(one)), None)
        if offered and at["value"] != value:
            offered.tap()
            return self._go_on(field)
        if at["value"] == value and field.locator("[name=accept]").count() and not self.keyboard.is_visible():
            field.get_by_text("It is right").tap()
            return self._go_on(field)
        box = self.page.locator(f"[id='{at['id']}']")
        if not self.keyboard.is_visible():
            box.tap()
        if at["value"] != value:
            self._type(box, keys, by_words=at["key"].startswith("full_name"))
        self._press("Next")

    def _go_on(self, field):
        """After a choice the page moves on by itself."""
        expect(field.locator(":focus")).to_have_count(0)

    def _type(self, box, text, by_words):
        if not by_words:
            return self._spell(text)
        for word in text.split():
            if not self._completed(word):
                self._spell(f"{word} ", erasing=len(word))

    def _completed(self, word):
        """One key for each consonant, until the word is offered."""
        for letter in word:
            self._press(row_and_order(letter)[0])
            expect(self.page.locator(".completions[aria-busy=false]")).to_be_attached()
            if (offer := self.page.locator(".completions").get_by_role("button", name=word, exact=True)).count():
                offer.tap()
                return True
        return False

    def _spell(self, text, erasing=0):
        for _ in range(erasing):
            self._press("Delete a letter")
        for letter in text:
            row = row_and_order(letter)[0] if is_syllable(letter) else letter
            if not self._key(row).count() and letter != " ":
                self._press("ሀሁሂ" if is_syllable(letter) else "ABC")
            for key in dict.fromkeys((row, letter)):
                self._press("Space" if key == " " else key)

    def _key(self, name):
        return self.keyboard.get_by_role("button", name=name, exact=True)

    def _press(self, name):
        self._key(name).last.tap()


def _offered_values(offer):
    return offer.evaluate("(offer) => JSON.stringify(Object.values(JSON.parse(offer.dataset.offer)))")
