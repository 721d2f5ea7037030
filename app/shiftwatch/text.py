"""Users' text, made safe to show."""


def key_text(key: bytes) -> str:
    """A key as events show it. Bytes that are not UTF-8 appear as \\xNN."""
    return key.decode("utf-8", "backslashreplace")


def printable(text: str) -> str:
    """Spell out control characters, so that text cannot move a cursor or forge a log line."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
