"""Prints the benchmarks' Markdown tables, a row at a time as the figures come in."""


class Table:
    """The first column has labels. The others have figures, aligned under their headings."""

    def __init__(self, label: str, *headings: str, label_width: int = 40) -> None:
        self.label_width = max(label_width, len(label))
        self.widths = [max(len(heading), 10) for heading in headings]
        print()
        self.row(label, *headings)
        self.row("-" * self.label_width, *(":".rjust(width, "-") for width in self.widths))

    def row(self, label: str, *figures: str) -> None:
        padded = (figure.rjust(width) for figure, width in zip(figures, self.widths, strict=True))
        print(f"| {label:{self.label_width}} | {' | '.join(padded)} |", flush=True)
