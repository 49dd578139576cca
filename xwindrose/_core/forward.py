"""Make a method of a plain function, so that its arguments and docstring are written once."""

import functools
import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., Any])

# What a line such as "{by}" stands for in a docstring.
_SHARED = {
    "by": """Groups of times, each with its own result: "year", "season", "month", "dayofyear",
"hour", "solar_hour", a `SeasonGrouper`, a DataArray of labels along time, or a list of these.""",
    "sectors": """The number of equal sectors. The first is centred on north. A rose or a summary
uses its own if it cannot give the default.""",
    "sector_edges": """Or their edges in degrees, clockwise, such as ``[340, 20, 120, 200]``.""",
    "speed_bins": """The lower edges of the speed bins, in `output_units` or as text such as
"10 kt"; or "beaufort" for forces 0 to 12. A 0 is put in front, and the last bin has no top.""",
    "speed_exponent": """Weigh each sample by its speed to this power, from 0 to 3: 0 gives shares
of time, and 3 shares of energy.""",
    "min_coverage": """The share of its samples, from 0 to 1, that a period needs to count.""",
    "seed": """Seeds the random numbers. The same seed gives the same result under any chunking.""",
    "wind": """A Dataset, or a configured accessor such as ``ds.windrose(height=100)``.""",
    "panels": """A dimension, or a group such as "season", with a panel for each of its values; and
the number of panels side by side.""",
    "page": """The title, which by default gives the place, height and period; the width and height
of a new figure, in inches; or the Axes, list of Axes or Figure to draw on.""",
    "field": """What colours the ground: a variable of `statistics()` or of the result that is
drawn, a DataArray on the same cells, or None. A direction gets cyclic colours. A trend, a change
or a field with both signs gets colours that diverge from zero.""",
    "projection": """A cartopy projection, which needs the "maps" extra. Nothing is downloaded: for
coasts, call ``coastlines()`` on the axes that are returned.""",
    "limits": """The values at the ends of the colours. If these diverge, one sets both ends.""",
    "drawn": """The axes, or the figure if there are several panels. Both have ``.figure``.""",
}


def documented(function: F) -> F:
    """Fill in the descriptions of the arguments that many functions share."""

    def described(line: re.Match[str]) -> str:
        return textwrap.indent(_SHARED[line[2]], line[1])

    function.__doc__ = re.sub(r"(?m)^( +)\{(\w+)\}$", described, function.__doc__ or "")
    return function


def forward(function: Callable[Concatenate[Any, P], R]) -> Callable[Concatenate[Any, P], R]:
    """The method passes `self._source()` as the first argument, and converts units of speed."""

    @documented
    @functools.wraps(function)
    def method(self: Any, /, *args: P.args, **kwargs: P.kwargs) -> R:
        source = self._source()
        return source.output_unit.call(function, source, *args, **kwargs)  # type: ignore[no-any-return]

    signature = inspect.signature(function)
    first = next(iter(signature.parameters))  # which a function that is also public describes
    method.__doc__ = re.sub(rf"(?m)^( *){first}\n(\1 .*\n)+", "", method.__doc__ or "")
    this = inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY)
    parameters = [this, *list(signature.parameters.values())[1:]]
    method.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return method
