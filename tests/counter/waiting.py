import time

from tools.browser import PATIENCE_SECONDS


def eventually(condition):
    """What the condition gives once that is true."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (result := condition()):
        assert time.monotonic() < deadline, "It did not come about."
        time.sleep(0.2)
    return result
