"""What the site adds to the pages: a sidebar, the reference, links to it, and formulas."""

import re
from collections import defaultdict
from functools import cache
from typing import Any

import reference
from docutils import nodes
from math_core import LatexToMathML
from pygments.lexers import TextLexer
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.matching import patfilter


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_config_value("navigation", {}, "env")
    app.add_html_math_renderer("mathml", (_as_mathml, None), (_as_mathml, None))
    for language in ("csv", "fasta"):
        app.add_lexer(language, TextLexer)
    app.connect("source-read", _add_generated_part)
    app.connect("doctree-read", _link_names)
    return {"parallel_read_safe": True}


def _add_generated_part(app: Sphinx, page: str, source: list[str]) -> None:
    writers = {
        "index": lambda: _sidebar(app.config.navigation, app.env.found_docs - {"index"}),
        "api": reference.python_reference,
        "commands": reference.command_reference,
    }
    if page in writers:
        source[0] += "\n" + writers[page]()


def _sidebar(navigation: dict[str, list[str]], pages: set[str]) -> str:
    free = pages.difference(*navigation.values())
    trees = []
    for caption, patterns in navigation.items():
        listed = []
        for pattern in patterns:
            found = [pattern] if pattern in pages else sorted(patfilter(free, pattern))
            free.difference_update(found)
            listed += found
        trees += ["```{toctree}", ":hidden:", f":caption: {caption}", "", *listed, "```"]
    return "\n".join(trees)


@cache
def _full_names() -> dict[str, str]:
    """Each spelling, with or without the package, that can mean only one public name."""
    meanings = defaultdict(list)
    for name, _ in reference.everything_public():
        meanings[name].append(name)
        meanings[name.partition(".")[2]].append(name)
    return {spelling: names[0] for spelling, names in meanings.items() if len(names) == 1}


def _link_names(app: Sphinx, page: nodes.document) -> None:
    """Link code such as `analytic.solve(model)`, `Report` or `copolymer solve` to its entry."""
    commands = reference.commands()
    for code in list(page.findall(nodes.literal)):
        if not isinstance(code.parent, nodes.paragraph):
            continue
        text = code.astext()
        name = text.partition("(")[0]
        # A plain word may also be a command, a key or a column, except among Python's names.
        is_python = app.env.docname == "api" or not re.fullmatch("[a-z]+", text)
        if is_python and name in _full_names():
            target = {"refdomain": "py", "reftype": "obj", "reftarget": _full_names()[name]}
        elif (call := re.match(r"copolymer (\w+)", text)) and call[1] in commands:
            target = {"refdomain": "std", "reftype": "keyword", "reftarget": f"copolymer-{call[1]}"}
        else:
            continue
        code.replace_self(addnodes.pending_xref("", code.deepcopy(), refwarn=True, **target))


def _as_mathml(writer: Any, formula: nodes.Element) -> None:
    """Browsers draw MathML by themselves, so the site loads no script for its formulas."""
    is_block = isinstance(formula, nodes.math_block)
    mathml = LatexToMathML().convert_with_local_state(formula.astext(), displaystyle=is_block)
    writer.body.append(f'<div class="math">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode
