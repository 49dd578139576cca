"""The package's shape: its layers, its public names and what importing it costs."""

import ast
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import xwindrose

PACKAGE = Path(xwindrose.__file__).parent
# Each imports only from those before it. Names that share a place do not import each other.
LAYERS = [
    "_core",
    "wind tutorial",
    "summary",
    "statistics",
    "distributions",
    "series climatology",
    "synthetic",
    "energy",
    "io plot",
    "accessor",
    "__init__",
    "cli",
    "__main__",
]
PLACE = {name: place for place, names in enumerate(LAYERS) for name in names.split()}

# Whatever is public is promised for good, so a new name is added here on purpose.
METHODS = """speed direction mean_direction spread frequencies speed_frequencies statistics
    at capacity_factor prevailing_direction
    table quantiles fit_weibull fit_ellipse fit_von_mises interannual trend confidence climatology
    summarize resample at_height autocorrelation spectrum fit_decay decompose aep plot
    to_tab to_windkit to_pywake to_floris to_windio anomalies sector_statistics extremes spells"""
PLOTS = "sectors extremes rose map arrows change fit weibull cycle interannual persistence overview"
EXPORTS = {
    xwindrose: """Windrose WindroseError WindroseWarning open_wind combine rose_difference
        compare significant direction_difference
        elliptical_rose von_mises_rose simulate blend correct_long_term energy plot tutorial""",
    xwindrose.energy: """power_table wake_free_table wake_model measurement_uncertainty
        interannual_uncertainty long_term_uncertainty direction_uncertainty""",
    xwindrose.plot: "budget sensitivity bootstrap change",
    xwindrose.tutorial: "synthetic_era5",
}


def layers_imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), "imports are absolute"
            start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                package, layer, *_ = f"{start}{alias.name}.__init__".split(".")
                if package == "xwindrose":
                    yield layer


def public(owner):
    return {name: value for name, value in vars(owner).items() if not name.startswith("_")}


def public_members():
    plots = type(xwindrose.tutorial.synthetic_era5().windrose.plot)
    exported = {name: getattr(module, name) for module in EXPORTS for name in module.__all__}
    return [*public(xwindrose.Windrose).items(), *public(plots).items(), *exported.items()]


def test_a_layer_imports_only_from_those_before_it():
    upwards = [
        f"{path.relative_to(PACKAGE)} imports {layer}"
        for path in PACKAGE.rglob("*.py")
        for own in [path.relative_to(PACKAGE).parts[0].removesuffix(".py")]
        for layer in layers_imported(path)
        if layer != own and PLACE[layer] >= PLACE[own]
    ]
    assert upwards == []


def test_the_public_names_are_the_promised_ones():
    assert set(public(xwindrose.Windrose)) == set(METHODS.split())
    assert set(public(type(xwindrose.tutorial.synthetic_era5().windrose.plot))) == set(
        PLOTS.split()
    )
    for module, names in EXPORTS.items():
        assert set(module.__all__) == set(names.split())
    assert (PACKAGE / "py.typed").exists()


@pytest.mark.parametrize(
    ("name", "member"), public_members(), ids=lambda x: x if isinstance(x, str) else ""
)
def test_a_public_name_is_documented_and_its_defaults_are_keywords(name, member):
    listing = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
    assert re.search(rf"`[\w.]*\b{name}\b", listing)
    assert inspect.getdoc(member)
    if inspect.isfunction(member):
        for parameter in inspect.signature(member).parameters.values():
            assert parameter.default is parameter.empty or parameter.kind is parameter.KEYWORD_ONLY


def test_importing_compiles_nothing_and_needs_no_extra():
    heavy = """matplotlib cartopy pyproj py_wake statsmodels cfgrib zarr distributed windkit floris
        windIO scipy.stats scipy.signal scipy.optimize"""
    code = f"""
import sys, numba.core.event
with numba.core.event.install_recorder("numba:compile") as compiles:
    import xwindrose.cli
print(len(compiles.buffer), *set({heavy.split()}) & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["0"]


def test_pre_commit_runs_the_same_ruff_as_ci():
    root = Path(__file__).parents[1]
    (pinned,) = re.findall(r'"ruff==(.*?)"', (root / "pyproject.toml").read_text())
    assert f"rev: v{pinned} " in (root / ".pre-commit-config.yaml").read_text()
