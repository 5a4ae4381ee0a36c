"""The manual's examples run, its links lead somewhere, and it knows every flag."""

import re
import shlex
import shutil
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from bnbsdp.cli import commands

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
# A command on a bundled model needs no file of the reader's.
BUNDLED_COMMAND = re.compile(r"^bnbsdp (.* instances/.*)$", re.MULTILINE)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(page):
    return page.read_text(encoding="utf-8")


def prose_of(page):
    return FENCED.sub("", text_of(page))


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)$", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def flags_of(command):
    context = click.Context(command)
    if isinstance(command, click.Group):
        parts = (command.get_command(context, name) for name in command.list_commands(context))
        return set().union(*map(flags_of, parts))
    return {
        (option.secondary_opts or option.opts)[0] for option in command.params if option.opts[0][0] == "-"
    }


@each_page
def test_the_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "instances", tmp_path / "instances")
    monkeypatch.chdir(tmp_path)
    text, namespace = text_of(page), {"__name__": "__main__"}
    for block in FENCED.finditer(text):
        language, code = block.groups()
        if language == "python":
            lines_above = "\n" * text.count("\n", 0, block.start(2))  # so that a traceback shows the page
            exec(compile(lines_above + code, page, "exec"), namespace)
        elif language == "sh":
            for arguments in BUNDLED_COMMAND.findall(code):
                run = CliRunner().invoke(
                    commands, shlex.split(arguments, comments=True), catch_exceptions=False
                )
                assert run.exit_code == 0, f"bnbsdp {arguments}\n{run.output}"


@each_page
def test_the_links_lead_to_files_and_headings(page):
    for name, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose_of(page)):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors_of(target), f"{name}#{anchor}"


@each_page
def test_the_source_files_that_it_names_exist(page):
    sources = [path for folder in ("bnbsdp", "scripts", "tests") for path in (ROOT / folder).rglob("*.py")]
    for name in re.findall(r"`([\w/]+\.py)`", prose_of(page)):
        assert any(path.as_posix().endswith(f"/{name}") for path in sources), name


def test_every_flag_is_in_the_manual():
    mentioned = set(re.findall(r"--[\w-]+", "".join(map(text_of, PAGES))))
    assert flags_of(commands) <= mentioned
