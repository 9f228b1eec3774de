"""What the benchmark prints."""

import sys
from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[str]
    rows: list[list[str]]

    def __str__(self) -> str:
        rule = [":--", *["--:"] * (len(self.columns) - 1)]
        return f"### {self.title}\n\n" + "".join(
            f"| {' | '.join(r)} |\n" for r in [self.columns, rule, *self.rows]
        )


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
