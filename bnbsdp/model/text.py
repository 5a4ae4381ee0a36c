"""Showing text that came from a model."""


def printable(text: object) -> str:
    """The text with control characters spelled out, so that a name cannot steer a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))
