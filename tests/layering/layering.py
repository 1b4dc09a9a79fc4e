"""Checks that each source folder includes only what the order of layers allows.

usage: layering.py ROOT
"""
import os
import re
import sys
from pathlib import Path
from typing import Iterator

# A folder may include itself and the rows above its own, but no other folder on its row.
ROWS = [["base"], ["racert", "pprof", "trace"], ["llvm-pass"], ["runtime"], ["cli"]]
ROW_OF = {folder: row for row, folders in enumerate(ROWS) for folder in folders}

# The plugin runs inside the compiler, and shares only the ABI with the code that it instruments.
PLUGIN = "llvm-pass"
PLUGIN_MAY_INCLUDE = Path("racert/abi.h")

SOURCE_SUFFIXES = {".c", ".cc", ".h", ".inc", ".def", ".S"}
INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)[">]')


def is_allowed(folder: str, header: Path) -> bool:
    other = header.parts[0]
    if other == folder:
        return True
    if folder == PLUGIN:
        return header == PLUGIN_MAY_INCLUDE
    return other in ROW_OF and ROW_OF[other] < ROW_OF[folder]


def resolve(root: Path, source: Path, name: str) -> Path | None:
    """The included file relative to the root, or None for another project's header."""
    for directory in (source.parent, root):
        path = Path(os.path.normpath(directory / name))
        if path.is_file() and path.is_relative_to(root):
            return path.relative_to(root)
    return None


def sources(root: Path, folder: str) -> list[Path]:
    return sorted(path for path in (root / folder).rglob("*") if path.suffix in SOURCE_SUFFIXES)


def violations(root: Path) -> Iterator[str]:
    for folder in ROW_OF:
        for source in sources(root, folder):
            for number, line in enumerate(source.read_text("utf-8-sig").splitlines(), start=1):
                match = INCLUDE.match(line)
                header = resolve(root, source, match[1]) if match else None
                if header and not is_allowed(folder, header):
                    yield f"{source.relative_to(root)}:{number}: {folder} may not include {header}"


def main(arguments: list[str]) -> int:
    if len(arguments) != 1:
        sys.exit(__doc__)
    root = Path(arguments[0]).resolve()
    if not any(sources(root, folder) for folder in ROW_OF):
        sys.exit(f"{root} holds no sources. Name the top of the checkout.")
    found = list(violations(root))
    print("\n".join(found) or "Every include keeps to the order of layers.")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
