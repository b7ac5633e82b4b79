"""Messages on standard error."""

import sys


def say(message: str) -> None:
    """Messages quote harvested text, which must not be able to steer the terminal."""
    sys.stderr.write("".join(c if c.isprintable() or c == "\n" else " " for c in message) + "\n")
    sys.stderr.flush()
