"""Docstrings are the reference: each public one is complete, and its example runs."""

import doctest
import inspect
import re

import pytest
import xarray as xr

import xwindrose
from xwindrose.plot.registry import PlotMethods


def functions():
    for prefix, owner in ("", xwindrose.Windrose), ("plot.", PlotMethods):
        yield from ((prefix + name, one) for name, one in vars(owner).items() if name[0] != "_")
    yield "windrose", xwindrose.Windrose.__call__
    for module in xwindrose, xwindrose.energy, xwindrose.plot, xwindrose.tutorial:
        yield from ((f"{module.__name__}.{n}", getattr(module, n)) for n in module.__all__)


every_function = pytest.mark.parametrize(
    "function", [pytest.param(one, id=name) for name, one in functions() if inspect.isfunction(one)]
)


@every_function
def test_it_describes_each_argument_and_the_result(function):
    text = inspect.getdoc(function)
    sections = dict(re.findall(r"(?ms)^(\w[\w ]*)\n-{3,}\n(.*?)(?=^\w[\w ]*\n-{3,}|\Z)", text))
    assert {"Returns", "Examples"} <= sections.keys()
    headings = re.findall(r"(?m)^([*\w][^:\n]*)(?::.*)?\n    \S", sections.get("Parameters", ""))
    described = set(re.findall(r"\w+", " ".join(headings)))
    assert described == inspect.signature(function).parameters.keys() - {"self"}
    assert not re.search(r"(?m)^ +\{\w+\}$", text), "add @documented"


@every_function
@pytest.mark.filterwarnings("default::xwindrose.WindroseWarning")
def test_its_example_runs(function, tmp_path, monkeypatch):
    import matplotlib.pyplot as plt

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(xr.DataArray, "plot", vars(xr.DataArray)["plot"])  # PyWake replaces it
    example = doctest.DocTestParser().get_doctest(
        inspect.getdoc(function), {"xwindrose": xwindrose}, function.__name__, None, None
    )
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    failed, tried = doctest.DocTestRunner(optionflags=flags).run(example)
    plt.close("all")
    assert tried
    assert not failed
