"""Whatever the manual refers to exists, and so does each page that the source refers to."""
import re
import unittest

from pages import ROOT, code_blocks, prose

PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]
FOLDERS = ".ci base cli cmake docs examples llvm-pass pprof racert runtime scripts tests trace"
PATH = re.compile(rf"(?<![\w./<-])(?:{'|'.join(map(re.escape, FOLDERS.split()))})/[\w./*+-]*")
CODE = re.compile(r"`([^`]+)`")


def anchors(page):
    """The names that GitHub gives to the page's headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def broken_links(page):
    for link in re.findall(r"\]\(([^)]+)\)", CODE.sub("", prose(page))):
        if re.match(r"\w+:", link):
            continue
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield link


def missing_paths(page):
    commands = [text for language, text in code_blocks(page) if language in ("sh", "console")]
    for code in CODE.findall(prose(page)) + commands:
        for path in PATH.findall(code):
            if not any(ROOT.glob(path.rstrip("/"))):
                yield path


class References(unittest.TestCase):
    maxDiff = None

    def assert_none(self, find, files):
        self.assertTrue(files)
        found = [f"{file.relative_to(ROOT)}: {each}" for file in files for each in find(file)]
        self.assertEqual(found, [])

    def test_links_and_anchors_resolve(self):
        self.assert_none(broken_links, PAGES)

    def test_repository_paths_exist(self):
        self.assert_none(missing_paths, PAGES)

    def test_pages_that_the_source_names_exist(self):
        def missing_pages(file):
            names = re.findall(r"\bdocs/[\w/-]+\.md", file.read_text("utf-8", "replace"))
            return [name for name in names if not (ROOT / name).exists()]

        files = [file for folder in FOLDERS.split() for file in (ROOT / folder).rglob("*")]
        self.assert_none(missing_pages, [file for file in files if file.is_file()])
