"""Results on standard output, and messages on standard error."""

import sys


def harmless(text: str) -> str:
    """Harvested text must not be able to steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def say(message: str) -> None:
    sys.stderr.write(harmless(message) + "\n")
    sys.stderr.flush()


def show(result: str) -> None:
    sys.stdout.write(harmless(result) + "\n")


def show_json(result: object) -> None:
    import orjson

    sys.stdout.write(
        orjson.dumps(result, default=_as_json, option=orjson.OPT_INDENT_2).decode() + "\n"
    )


def _as_json(value: object) -> object:
    """Named tuples, which orjson does not know."""
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        return value._asdict()
    raise TypeError
