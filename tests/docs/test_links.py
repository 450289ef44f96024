"""Every link in the manual leads somewhere, and every page can be found."""

import re

from tests.support.public_data import PROJECT

DOCS = PROJECT / "docs"
PAGES = [PROJECT / "README.md", *sorted(DOCS.rglob("*.md"))]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in headings}


def links(page):
    """Each file in the project that a page links to, with the anchor if there is one."""
    for target in re.findall(r"\]\(([^)\s]+)\)", prose(page)):
        if not re.match(r"\w+:", target):
            name, _, anchor = target.partition("#")
            yield (page.parent / name).resolve() if name else page, anchor


def test_every_link_and_anchor_resolves():
    broken = [
        f"{page.relative_to(PROJECT)}: {target.name}#{anchor}"
        for page in PAGES
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_every_page_that_the_code_names_exists():
    folders = "*/gazecast*/**/*", "examples/*", "benchmarks/*", "deploy/*", "*"
    kinds = ".py", ".js", ".toml", ".yaml", ".cfg", ".conf", ".service"
    files = [path for each in folders for path in PROJECT.glob(each) if path.suffix in kinds]
    missing = [
        f"{path.name}: {name}"
        for path in files
        for name in re.findall(r"\bdocs/[\w/-]+\.md", path.read_text(encoding="utf-8"))
        if not (PROJECT / name).is_file()
    ]
    assert missing == []


def test_every_page_is_in_the_index_or_in_its_folders():
    indexes = list(DOCS.rglob("README.md"))
    listed = {target for index in indexes for target, _ in links(index)}
    assert {*DOCS.rglob("*.md")} - listed - {DOCS / "README.md"} == set()
