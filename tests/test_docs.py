"""The manual's examples run, its links lead somewhere, and it names every setting."""

import dataclasses
import json
import re
import shlex
from pathlib import Path

import pytest
import typer.main

from shiftwatch.cli.main import app
from shiftwatch.monitor.detector import detector_settings
from shiftwatch.settings.loading import load_settings, setting_names
from shiftwatch_detectors._registry import DETECTORS, engine_type
from tests.event_schemas import checked

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```(?:{language})\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def pages_with(language):
    chosen = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.name)


def load(path, assignments=()):
    # Pages leave secrets to variables, as users should.
    wanted = re.search(r"mechanism = \"(PLAIN|SCRAM)", path.read_text()) if path else None
    variables = {"SHIFTWATCH_KAFKA_SASL_PASSWORD": "secret"} if wanted else {}
    return load_settings(path, assignments=assignments, environment=variables)


@pages_with("python")
def test_python_examples_run(page):
    namespace = {"__name__": "example"}
    for block in blocks(page, "python"):
        exec(compile(block, str(page), "exec"), namespace)


@pages_with("toml")
def test_settings_examples_load(page, tmp_path):
    for block in blocks(page, "toml"):
        (tmp_path / "example.toml").write_text(block)
        for monitor in load(tmp_path / "example.toml").monitor:
            detector_settings(monitor)


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.toml")), ids=lambda p: p.name)
def test_example_files_load(path):
    assert load(path).monitor[0].preset == path.stem


@pages_with("sh|console|bash")
def test_commands_have_the_flags_shown(page):
    root = typer.main.get_command(app)
    text = "".join(blocks(page, "sh|console|bash")).replace("\\\n", " ")
    for line in re.findall(r"(?:^|\$ |\| |bin/)shiftwatch ([a-z].*)", text, re.MULTILINE):
        words, command = shlex.split(re.split(r" [|>#] ", line)[0]), root
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        with command.make_context("shiftwatch", words) as context:
            for assignment in context.params.get("assignments") or ():
                if "." in assignment.partition("=")[0]:
                    assert any(
                        name.endswith(assignment.partition("=")[0]) for name in setting_names()
                    )


def test_example_event_is_valid():
    assert checked([json.loads(block) for block in blocks(ROOT / "docs/events.md", "json")])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings
            ]


def test_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_every_setting_is_documented():
    manual = "".join(page.read_text() for page in PAGES)
    leaves = {name.rpartition(".")[2] for name in setting_names()}
    assert [leaf for leaf in leaves if not re.search(rf"[`.]{leaf}`", manual)] == []
    for detector in DETECTORS:
        page = (ROOT / f"docs/{detector}.md").read_text()
        options = [field.name for field in dataclasses.fields(engine_type(detector).settings_type)]
        assert [option for option in options if f"`{option}`" not in page] == []
