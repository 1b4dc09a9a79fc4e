"""The table of order.txt, and which includes it allows. Paths are relative to the checkout."""
from dataclasses import dataclass, field
from pathlib import Path

TOP = Path(".")
OWN_FILES = "."
UNORDERED = "*"
CPU_FOLDERS = {"x86_64"}


class TableError(Exception):
    """A line of the table that cannot be understood."""


@dataclass(frozen=True)
class Rule:
    """Files in `scope`, other than those in `exempt`, are limited in what they include."""

    text: str
    scope: Path
    exempt: Path | None
    paths: tuple[Path, ...]

    def forbids(self, source: Path, header: Path) -> bool:
        if not source.is_relative_to(self.scope) or header.is_relative_to(self.scope):
            return False
        is_named = any(header.is_relative_to(path) for path in self.paths)
        if self.exempt is None:
            return not is_named
        return is_named and not source.is_relative_to(self.exempt)


@dataclass
class Order:
    # For each folder that has a section, the row of each of its entries.
    sections: dict[Path, dict[str, int]] = field(default_factory=dict)
    rules: list[Rule] = field(default_factory=list)

    def objection(self, source: Path, header: Path) -> str | None:
        """Why `source` may not include `header`, if it may not."""
        for rule in self.rules:
            if rule.forbids(source, header):
                return rule.text
        # Only the folder in which the two paths part has a say.
        for (folder, own), (_, other) in zip(entries_of(source), entries_of(header)):
            if own == other:
                continue
            rows = self.sections.get(folder, {})
            if own not in rows or (other in rows and rows[other] < rows[own]):
                return None
            return f"{describe(folder, other)} does not come before {describe(folder, own)}"
        return None


def entries_of(file: Path) -> list[tuple[Path, str]]:
    """Each folder around `file`, from the top down, with the entry of it that holds the file."""
    names = [name for name in file.parent.parts if name not in CPU_FOLDERS]
    return [(Path(*names[:depth]), name) for depth, name in enumerate([*names, OWN_FILES])]


def describe(folder: Path, entry: str) -> str:
    return f"{folder}/*.*" if entry == OWN_FILES else f"{folder / entry}/"


def parse_rule(line: str) -> Rule:
    match line.split():
        case [scope, "may", "include", "only", *paths] if paths:
            return Rule(line, Path(scope), None, tuple(map(Path, paths)))
        case ["in", scope, "only", exempt, "may", "include", *paths] if paths:
            return Rule(line, Path(scope), Path(exempt), tuple(map(Path, paths)))
    raise TableError(f"'{line}' has neither form of a rule")


def add_row(rows: dict[str, int], names: list[str]) -> None:
    row = max(rows.values(), default=0) + 1
    for name in names:
        if name in rows:
            raise TableError(f"{name} is listed twice")
        rows[name] = row
    if UNORDERED in rows and len(rows) > 1:
        raise TableError(f"{UNORDERED} must be alone in its section")


def parse(text: str) -> Order:
    order = Order()
    section = None
    for line in filter(None, (line.partition("#")[0].strip() for line in text.splitlines())):
        if line.startswith("[") and line.endswith("]"):
            section = line[1:-1]
            if Path(section) in order.sections:
                raise TableError(f"{line} appears twice")
            if section != "rules":
                order.sections[Path(section)] = {}
        elif section is None:
            raise TableError(f"'{line}' lies outside any section")
        elif section == "rules":
            order.rules.append(parse_rule(line))
        else:
            add_row(order.sections[Path(section)], line.split())
    return order
