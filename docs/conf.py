"""Builds the manual with `sphinx-build -W docs build/manual`. It needs no network."""

import inspect
import re
import shutil
import textwrap
from collections.abc import Callable, Iterator
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.ext.napoleon import Config, NumpyDocstring

import xwindrose
from xwindrose.plot.registry import PlotMethods

project = "xwindrose"
release = xwindrose.__version__
copyright = "the xwindrose developers"

extensions = ["myst_nb", "sphinx_click"]
default_role = "py:obj"
exclude_patterns = ["_build"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # notebooks are stored with their outputs, and the tests run them
html_theme = "furo"
html_title = f"xwindrose {release}"

DOCS = Path(__file__).parent
GENERATED = DOCS / "generated"
COMMANDS = """
## Commands and their flags

```{eval-rst}
.. click:: xwindrose.cli:main
   :prog: xwindrose
   :nested: full
```
"""


def public_names() -> Iterator[tuple[str, Callable[..., object]]]:
    """Each function and method, under the name that a user types."""
    yield "ds.windrose", xwindrose.Windrose.__call__
    for prefix, owner in ("ds.windrose", xwindrose.Windrose), ("ds.windrose.plot", PlotMethods):
        for name, member in vars(owner).items():
            if inspect.isfunction(member) and not name.startswith("_"):
                yield f"{prefix}.{name}", member
    for module in xwindrose, xwindrose.energy, xwindrose.plot, xwindrose.tutorial:
        for name in module.__all__:
            if inspect.isfunction(member := getattr(module, name)):
                yield f"{module.__name__}.{name}", member


def short_name(name: str) -> str:
    return re.sub(r"^(ds\.windrose\.|xwindrose\.(?!plot))", "", name)


def reference_page(name: str, function: Callable[..., object]) -> str:
    arguments = inspect.signature(function).parameters.values()
    plain = [one.replace(annotation=one.empty) for one in arguments if one.name != "self"]
    style = Config(napoleon_use_param=False, napoleon_use_rtype=False)
    text = textwrap.indent(str(NumpyDocstring(inspect.getdoc(function) or "", style)), "   ")
    title = short_name(name)
    heading = f"{title}\n{'=' * len(title)}"
    return f"{heading}\n\n.. py:function:: {name}{inspect.Signature(plain)}\n\n{text}\n"


def generate(_: Sphinx) -> None:
    """Write a page for each docstring, and bring the notebooks in."""
    shutil.rmtree(GENERATED, ignore_errors=True)
    GENERATED.mkdir()
    for name, function in public_names():
        (GENERATED / f"{name}.rst").write_text(reference_page(name, function), encoding="utf-8")
    for path in (DOCS.parent / "notebooks").glob("*.ipynb"):
        text = path.read_text(encoding="utf-8").replace("](../docs/", "](../")
        (GENERATED / path.name).write_text(text, encoding="utf-8")


def for_the_site(_: Sphinx, page: str, source: list[str]) -> None:
    """The pages are written to be read in the repository. Here they gain links and lists."""
    text = source[0].replace("../notebooks/", "generated/")
    if page == "api":
        known = {short_name(name): name for name, _ in public_names()}
        linked = re.findall(r"`([\w.]+)`", text)
        order = dict.fromkeys(known[short] for short in linked if short in known)
        for short, name in known.items():
            text = text.replace(f"`{short}`", f"[`{short}`](generated/{name}.rst)")
        text += toctree("", [f"generated/{name}" for name in order])
    if page == "index":
        for caption, section in re.findall(r"(?ms)^## (.*?)$(.*?)(?=^## |\Z)", text):
            text += toctree(caption, re.findall(r"\]\(([\w/-]+)\.(?:md|ipynb)\)", section))
    if page == "command-line":
        text += COMMANDS
    source[0] = text


def toctree(caption: str, pages: list[str]) -> str:
    options = ":hidden:\n" + f":caption: {caption}\n" * bool(caption)
    return "\n```{toctree}\n" + options + "\n" + "\n".join(pages) + "\n```\n"


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", generate)
    app.connect("source-read", for_the_site)
    # The usage line already names a command's arguments.
    app.connect("sphinx-click-process-arguments", lambda _, __, lines: lines.clear())
