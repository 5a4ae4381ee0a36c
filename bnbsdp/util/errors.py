"""The one error that bad input raises."""


class InputError(ValueError):
    """A model, file or argument that cannot be used. It is a `ValueError`.

    Attributes:
        cause (str): What is wrong, in words.
        file (str | None): The file at fault, if there is one.
        line (int | None): The line in it, if that is known.
    """

    def __init__(self, cause: str, file: str | None = None, line: int | None = None) -> None:
        super().__init__(cause, file, line)
        self.cause, self.file, self.line = cause, file, line

    def __str__(self) -> str:
        place = [self.file] if self.file else []
        if self.line is not None:
            place.append(f"line {self.line}")
        return f"{', '.join(place)}: {self.cause}" if place else self.cause
