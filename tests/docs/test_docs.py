"""Every public name is in the docs, and their links lead somewhere."""

import re

import pytest
from msgspec import inspect
from typer.main import get_command

from openbell.cli.main import app
from openbell.config.file import ENVIRONMENT
from openbell.config.tables import Config
from openbell.web import server
from openbell.web.routes import console as watch
from openbell.web.routes import faults, feeds, markets, national, options, scripts, sessions, stock_auctions
from tests.docs.runner import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TEXT = "\n".join(page.read_text("utf-8") for page in PAGES)
CODE = "\n".join(re.findall(r"```.*?```|`[^`]+`", TEXT, re.S))


def undocumented(names):
    return {name for name in names if not re.search(rf"(?<![\w-]){re.escape(name)}(?![\w-])", CODE)}


def keys(kind):
    if isinstance(kind, inspect.StructType):
        for field in kind.fields:
            yield field.encode_name
            yield from keys(field.type)
    elif isinstance(kind, inspect.VarTupleType):
        yield from keys(kind.item_type)
    elif isinstance(kind, inspect.UnionType):
        for one in kind.types:
            yield from keys(one)


def subcommands(group):
    for name, command in getattr(group, "commands", {}).items():
        yield name
        yield from subcommands(command)


def test_every_key_variable_and_command_is_documented():
    assert undocumented([*keys(inspect.type_info(Config)), *ENVIRONMENT, *subcommands(get_command(app))]) == set()


def test_every_route_is_documented():
    def plain(text):
        return re.sub(r"(\{(?:[^{}\n]|\{[^{}]*\})*\})+", "{}", text)

    written = plain(CODE)
    for part in (faults, feeds, markets, national, options, scripts, server, sessions, stock_auctions):
        assert [route.path for route in part.routes if f"`{route.method} {plain(route.path)}`" not in written] == []
    assert [route.path for route in watch.routes if f"`{plain(route.path).removeprefix('/api/')}`" not in written] == []


def test_every_metric_is_documented(make_venue):
    names = re.findall(r"^# TYPE openbell_(?!process_)(\w+)", make_venue().start().get("/metrics"), re.M)
    assert len(names) > 30 and undocumented(names) == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings], path
