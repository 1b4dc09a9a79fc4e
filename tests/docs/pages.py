"""Reading the manual's pages."""
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def code_blocks(page):
    """The language and the text of each fenced block, in order."""
    return FENCE.findall(page.read_text("utf-8"))


def prose(page):
    """The page without its fenced blocks."""
    return FENCE.sub("", page.read_text("utf-8"))
