"""Tells handwriting from print."""

from appliance.vision.lattice import Letter, Step

# The text model puts this before each handwritten word.
PEN_MARK = "✎"

Mark = tuple[float, float]  # its place, as a share of the line's length, and its chance


def without_marks(steps: list[Step]) -> tuple[list[Step], list[Mark]]:
    """The steps with a gap for each mark, and the marks."""
    plain, marks = list(steps), []
    for at, step in enumerate(steps):
        if PEN_MARK in step:
            marks.append(((at + 0.5) / len(steps), step[PEN_MARK]))
            plain[at] = {text: chance for text, chance in step.items() if text != PEN_MARK}
            plain[at][""] = step.get("", 0) + step[PEN_MARK]
    return plain, marks


def pen_by_letter(letters: list[Letter], marks: list[Mark]) -> list[float]:
    """For each letter from left to right, the chance that its word is handwritten."""
    pen = [0.0] * len(letters)
    starts = [at for at in range(len(letters)) if marks and (not at or letters[at - 1].text == " ")]
    for place, chance in marks if starts else ():
        start = min(starts, key=lambda at: abs(letters[at].place - place))
        for at in range(start, len(letters)):
            if letters[at].text == " ":
                break
            pen[at] = min(pen[at] + chance, 1.0)
    return pen
