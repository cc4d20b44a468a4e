"""The links of the README, the docs and the help lead somewhere, and their examples run.

Links and examples are collected from the pages, so a new one is tested as it stands. An example
may use `frame` and the files of `write_example_files`. Add to those if it needs other data.
"""

import re
import shlex
import textwrap
from collections import Counter
from pathlib import Path
from urllib.parse import unquote, urlsplit

import numpy as np
import pandas as pd
import pytest

from gspo_app.cli import main

ROOT = Path(__file__).resolve().parent.parent
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("resources/help/*.md")),
]
FENCED_BLOCK = re.compile(r"^ *```(\w*)[^\n]*\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
INLINE_CODE = re.compile(r"`[^`\n]+`")
HEADING = re.compile(r"^#{1,6} +(.+?) *$", re.MULTILINE)
LINK_PATTERNS = (
    re.compile(r"\]\(\s*<?([^\s)>]+)"),  # [text](target) and ![text](target)
    re.compile(r"^\[[^\]]+\]: +(\S+)", re.MULTILINE),  # [name]: target
    re.compile(r'<(?:a|img) [^>]*?(?:href|src)="([^"]+)"'),
)
COMMAND = re.compile(
    r"^(?:\$ )?(?:gspo|python run\.py(?= (?:learn|effect|diagram|simulate|compare|study)\b)) (.+)",
    re.MULTILINE,
)
ROWS = 200


def read(page):
    return page.read_text(encoding="utf-8")


def page_name(page):
    return page.relative_to(ROOT).as_posix()


def find_anchors(text):
    """GitHub's: lower case, no punctuation, a hyphen for each space, and repeats numbered."""
    anchors = []
    seen = Counter()
    for heading in HEADING.findall(FENCED_BLOCK.sub("", text)):
        title = re.sub(r"\[([^\]]*)\]\([^)]*\)", r"\1", heading)
        slug = re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-")
        anchors.append(f"{slug}-{seen[slug]}" if seen[slug] else slug)
        seen[slug] += 1
    return anchors


def find_relative_links(text):
    prose = INLINE_CODE.sub("", FENCED_BLOCK.sub("", text))
    links = [link for pattern in LINK_PATTERNS for link in pattern.findall(prose)]
    return [link for link in links if not urlsplit(link).scheme]


def is_dead(link, page):
    path, _, anchor = unquote(link).partition("#")
    target = page.parent / path if path else page
    if not target.exists():
        return True
    if anchor and target.suffix == ".md":
        return anchor not in find_anchors(read(target))
    return False


def find_dead_links(page):
    return [link for link in find_relative_links(read(page)) if is_dead(link, page)]


def find_commands(block):
    """The arguments of each command, except those that open the window or change the menu."""
    for line in COMMAND.findall(block.replace("\\\n", " ")):
        words = shlex.split(line, comments=True)
        if len(words) > 1 and words[0] != "install-shortcut":
            yield words


def find_examples(page):
    """In the page's order: ("python", the code) or ("command", its arguments)."""
    examples = []
    for language, block in FENCED_BLOCK.findall(read(page)):
        block = textwrap.dedent(block)
        if language in ("python", "py"):
            examples.append(("python", block))
        else:
            examples += [("command", words) for words in find_commands(block)]
    return examples


def run_examples(page, frame):
    """A later example may use the files and the names that an earlier one on its page made."""
    names = {"frame": frame}
    for kind, example in find_examples(page):
        if kind == "python":
            exec(compile(example, f"<example in {page.name}>", "exec"), names)
            continue
        try:
            code = main(example)
        except SystemExit as exit:
            code = exit.code
        assert code == 0, f"{page.name}: gspo {shlex.join(example)}"


def make_people(rng):
    """A survey with a scale of worry, whose respondents also took part in a trial."""
    age = rng.integers(20, 80, ROWS)
    worry = rng.normal(size=ROWS)
    sleep = 8 - 0.02 * age - 0.4 * worry + rng.normal(0, 0.7, ROWS)
    drug = rng.integers(2, size=ROWS)
    lifetime = rng.exponential(300 + 300 * drug)
    follow_up = rng.uniform(200, 900, ROWS)
    columns = {
        "age": age,
        "sex": rng.choice(["female", "male"], ROWS),
        "income": 20 + 0.3 * age + rng.normal(0, 5, ROWS),
        "sleep": sleep,
        "mood": 0.8 * sleep + rng.normal(size=ROWS),
        "phq_total": np.rint(10 + 2 * worry + rng.normal(0, 3, ROWS)),
        "sick_days": rng.poisson(np.exp(1.5 + 0.3 * worry)),
        "drug": drug,
        "death": (lifetime <= follow_up).astype(int),
        "futime": np.ceil(np.minimum(lifetime, follow_up)),
    }
    for item in ("w1", "w2", "w3", "w4"):
        columns[item] = np.rint(3 + worry + rng.normal(0, 0.7, ROWS)).clip(1, 5)
    return pd.DataFrame(columns)


def make_cells(rng, shifts):
    """The chain raf → mek → erk, with a shift of each protein."""
    noise = rng.normal(size=(ROWS, 3)) + shifts
    return pd.DataFrame(noise.cumsum(axis=1), columns=["raf", "mek", "erk"])


def write_example_files(people, rng):
    people.to_csv("survey.csv", index=False)
    workbook = people.assign(id=range(ROWS), notes=rng.choice(["by phone", "by post"], ROWS))
    workbook.to_excel("survey.xlsx", sheet_name="wave2", index=False)
    people[["age", "sex", "drug", "death", "futime"]].to_csv("trial.csv", index=False)

    control = make_cells(rng, [0, 0, 0])
    without_mek = make_cells(rng, [0, -2, 0])
    control.to_csv("control.csv", index=False)
    without_mek.to_csv("knockout1.csv", index=False)
    make_cells(rng, [-2, 0, 0]).to_csv("knockout2.csv", index=False)
    cells = pd.concat([control.assign(drug="dmso"), without_mek.assign(drug="u0126")])
    cells.to_csv("cells.csv", index=False)


@pytest.fixture
def frame(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    people = make_people(rng)
    write_example_files(people, rng)
    return people


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_and_images_lead_somewhere(page):
    assert find_dead_links(page) == []


@pytest.mark.parametrize("page", [page for page in PAGES if find_examples(page)], ids=page_name)
def test_examples_run(page, frame):
    run_examples(page, frame)


def test_links_and_both_kinds_of_example_are_found():
    assert any(find_relative_links(read(page)) for page in PAGES)
    assert {kind for page in PAGES for kind, _ in find_examples(page)} == {"python", "command"}


def test_anchors_follow_github():
    text = "# Lines, or `curves`?\n## gspo simulate --out FILE\n```\n# a comment\n```\n# A\n# A\n"
    assert find_anchors(text) == ["lines-or-curves", "gspo-simulate---out-file", "a", "a-1"]


def test_dead_links_are_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# Top\n[a](#top) [b](page.md#top) [c](https://example.org/) `[d](code.md)`\n"
        "[e](#bottom) [two\nlines](other.md) ![f](picture.png)\n"
    )
    assert find_dead_links(page) == ["#bottom", "other.md", "picture.png"]


@pytest.mark.parametrize(
    ("block", "error"),
    [
        ("```\ngspo learn survey.csv \\\n    --no-such-option\n```", AssertionError),
        ("```sh\npython run.py effect survey.csv sleep no_such_column\n```", AssertionError),
        ("- In a list:\n  ```python\n  frame.no_such_column\n  ```", AttributeError),
    ],
)
def test_broken_examples_are_noticed(block, error, frame, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(block)
    with pytest.raises(error):
        run_examples(page, frame)
