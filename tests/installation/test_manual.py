"""The manual's links lead somewhere, and its commands are ones that gravbank has."""

import re
import shlex
from collections import Counter
from functools import cache
from pathlib import Path

import pytest
import typer
from markdown_it import MarkdownIt

from gravbank.cli.app import build

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
#: What ./run does itself, and does not pass to gravbank.
RUN_ONLY = re.findall(r"^  (\w+)\)$", (ROOT / "run").read_text(), re.MULTILINE)


@cache
def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text())


def inline(page):
    return [child for token in tokens(page) for child in token.children or ()]


@cache
def anchors(page):
    """The anchors that GitHub gives to the headings."""
    names = Counter(
        re.sub(r"[^\w -]", "", "".join(it.content for it in words.children))
        .lower()
        .replace(" ", "-")
        for opening, words in zip(tokens(page), tokens(page)[1:], strict=False)
        if opening.type == "heading_open"
    )
    return {f"{name}-{n}" if n else name for name, count in names.items() for n in range(count)}


def broken_links(page):
    for token in inline(page):
        link = token.attrs.get("href") or token.attrs.get("src")
        if link and not link.startswith(("http:", "https:")):
            path, _, anchor = link.partition("#")
            target = (page.parent / path).resolve() if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                yield link


def typed(block):
    """The lines of shell in a block. A `console` block has prompts, and output between them."""
    text = block.content.replace("\\\n", " ")
    return text if block.info == "sh" else "\n".join(re.findall(r"^\$ (.*)", text, re.MULTILINE))


def commands(shell):
    """The arguments of each call of gravbank in some lines of shell."""
    for line in shell.splitlines():
        if re.search(r"(gravbank|\./run) ", line):
            lexer = shlex.shlex(line, posix=True, punctuation_chars=True)
            lexer.whitespace_split = True
            calls = [[]]
            for word in lexer:
                if set(word) <= set(lexer.punctuation_chars):
                    calls.append([])
                elif calls[-1] or not re.match(r"\w+=", word):
                    calls[-1].append(word)
            for program, *arguments in filter(None, calls):
                if program == "gravbank" or (
                    program == "./run" and not set(arguments[:1]) & set(RUN_ONLY)
                ):
                    yield arguments


@cache
def cli():
    return typer.main.get_command(build())


def fault(arguments, *, whole):
    """Say why gravbank would refuse these arguments. Unless `whole`, some may be left out."""
    command = cli()
    while hasattr(command, "commands") and arguments and not arguments[0].startswith("-"):
        name, *arguments = arguments
        if not whole and name.isupper():
            return None
        if not (command := command.commands.get(name)):
            return f"no command {name}"
    context = command.make_context("gravbank", [], resilient_parsing=True)
    context.resilient_parsing = False
    known = {name for it in command.get_params(context) for name in it.opts + it.secondary_opts}
    for word in arguments:
        if word.startswith("--") and word.partition("=")[0] not in known:
            return f"no option {word}"
    if not whole or "--help" in arguments:
        return None
    try:
        given, left, _ = command.make_parser(context).parse_args(list(arguments))
    except Exception as error:
        return str(error)
    for parameter in command.params:
        value, choices = given.get(parameter.name), parameter.type_descriptor.choices
        if parameter.required and not value:
            return f"{parameter.name} is missing"
        if choices and isinstance(value, str) and value not in map(str, choices):
            return f"{parameter.name} cannot be {value}"
    return f"left over: {left}" if left else None


def wrong_commands(page):
    """Check the blocks of shell in full, and the names in commands that the text mentions."""
    blocks = [(typed(it), True) for it in tokens(page) if it.info in ("sh", "console")]
    mentions = [(it.content, False) for it in inline(page) if it.type == "code_inline"]
    for shell, whole in blocks + mentions:
        for arguments in commands(shell):
            if why := fault(arguments, whole=whole):
                yield f"gravbank {shlex.join(arguments)}: {why}"


@pytest.mark.parametrize("faults", [broken_links, wrong_commands])
def test_no_page_has(faults):
    found = [f"{page.relative_to(ROOT)}: {it}" for page in PAGES for it in faults(page)]
    assert not found, "\n".join(found)


def test_the_checks_find_what_is_wrong(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# The `db` group\n"
        "[good](#the-db-group), [bad](#other), ![bad](gone.png), `gravbank flag add`, "
        "`gravbank flags`\n"
        "```sh\n"
        "./run test -k x && gravbank extract sea --bbox -17,38,-16,39 -o a.csv  # good\n"
        "A=1 gravbank flag add a \\\n  1 2 3\n"
        "T=$(gravbank token create me --roll admin)\n"
        "./run extract air | head\n"
        "gravbank flag add a\n"
        "```\n"
        "```console\n$ gravbank db halt\ngravbank says this\n```\n"
    )
    assert list(broken_links(page)) == ["#other", "gone.png"]
    assert [it.split(": ", 1)[1] for it in wrong_commands(page)] == [
        "left over: ['3']",
        "no option --roll",
        "domain cannot be air",
        "first is missing",
        "no command halt",
        "no command flags",
    ]
