import time


def eventually(condition):
    """Waits until `condition()` is true, and gives its value."""
    deadline = time.monotonic() + 120
    while not (outcome := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return outcome
