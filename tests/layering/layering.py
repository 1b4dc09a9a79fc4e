"""Checks every include against the order of folders, and that the order names each folder.

usage: layering.py ROOT
"""
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from order import TOP, UNORDERED, Order, TableError, describe, entries_of, parse

TABLE = Path("tests/layering/order.txt")
INCLUDE_PATH = [TOP, Path("runtime/include")]
SOURCE_SUFFIXES = {".c", ".cc", ".h", ".inc", ".def", ".S"}
INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)[">]')


def find_sources(root: Path, order: Order) -> list[Path]:
    """A top-level folder that is neither listed nor built is left out: it may be a build's."""
    folders = [
        folder
        for folder in root.iterdir()
        if folder.name in order.sections.get(TOP, {}) or (folder / "CMakeLists.txt").is_file()
    ]
    files = (path for folder in folders for path in folder.rglob("*"))
    return sorted(path.relative_to(root) for path in files if path.suffix in SOURCE_SUFFIXES)


def resolve(root: Path, source: Path, name: str) -> Path | None:
    """The included file relative to the root, or None for another project's header."""
    for directory in (source.parent, *INCLUDE_PATH):
        path = Path(os.path.normpath(root / directory / name))
        if path.is_file() and path.is_relative_to(root):
            return path.relative_to(root)
    return None


def bad_includes(root: Path, order: Order, sources: list[Path]) -> Iterator[str]:
    for source in sources:
        text = (root / source).read_text("utf-8-sig", errors="replace")
        for number, line in enumerate(text.splitlines(), start=1):
            match = INCLUDE.match(line)
            header = resolve(root, source, match[1]) if match else None
            if header and (reason := order.objection(source, header)):
                yield f"{source}:{number}: may not include {header}: {reason}"


def needed_entries(order: Order, sources: list[Path]) -> set[tuple[Path, str]]:
    """What the table should list, given where the sources are."""
    needed = set()
    for source in sources:
        for folder, entry in entries_of(source):
            if UNORDERED in order.sections.get(folder, {}):
                needed.add((folder, UNORDERED))
                break
            needed.add((folder, entry))
    # A folder with nothing but its own files has nothing to order.
    divided = {folder for folder, entry in needed if folder / entry != folder}
    return {(folder, entry) for folder, entry in needed if folder in divided}


def faults_of_table(root: Path, order: Order, sources: list[Path]) -> Iterator[str]:
    needed = needed_entries(order, sources)
    listed = {(folder, entry) for folder, rows in order.sections.items() for entry in rows}
    for folder, entry in sorted(needed - listed):
        yield f"{TABLE}: {describe(folder, entry)} is missing. Add {entry} to a row of [{folder}]."
    for folder, entry in sorted(listed - needed):
        yield f"{TABLE}: {entry} in [{folder}] is stale. Remove it."
    for folder in sorted(folder for folder, rows in order.sections.items() if not rows):
        yield f"{TABLE}: [{folder}] is empty."
    for rule in order.rules:
        for path in (rule.scope, rule.exempt or TOP, *rule.paths):
            if not (root / path).exists():
                yield f"{TABLE}: {path} in '{rule.text}' is stale. Correct the rule."


def main(arguments: list[str]) -> int:
    if len(arguments) != 1:
        sys.exit(__doc__)
    root = Path(arguments[0]).resolve()
    if not (root / TABLE).is_file():
        sys.exit(f"{root} has no {TABLE}. Name the top of the checkout.")
    try:
        order = parse((root / TABLE).read_text("utf-8"))
    except TableError as error:
        sys.exit(f"{TABLE}: {error}")
    sources = find_sources(root, order)
    found = [*faults_of_table(root, order, sources), *bad_includes(root, order, sources)]
    print("\n".join(found) or "Every include keeps to the order of folders.")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
