"""Errors and warnings."""

import json
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Diagnostic:
    """An error, a warning or a note. `str()` gives it as the terminal shows it."""

    severity: str
    code: str
    message: str
    help: str | None
    file: str | None
    line: int | None
    column: int | None
    text: str = field(repr=False)

    def __str__(self) -> str:
        return self.text


def diagnostics(described: list[dict[str, Any]]) -> tuple[Diagnostic, ...]:
    return tuple(Diagnostic(**each) for each in described)


class Error(Exception):
    """A model, an artifact or a file was refused. The message is what the terminal would show."""

    def __init__(self, described: str) -> None:
        super().__init__(described)
        self.diagnostics = diagnostics(json.loads(described))

    def __str__(self) -> str:
        return "".join(map(str, self.diagnostics)).rstrip()

    def __repr__(self) -> str:
        return f"Error({self.diagnostics!r})"


Error.__module__ = "shsc"
