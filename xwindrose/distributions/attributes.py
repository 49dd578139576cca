"""CF attributes of the fitted parameters."""

from xwindrose._core.metadata import Description
from xwindrose.statistics.attributes import DESCRIPTIONS as STATISTICS

_WEIBULL = {
    "weibull_A": ("m s-1", "Weibull scale"),
    "weibull_k": ("1", "Weibull shape"),
    "weibull_loc": ("m s-1", "Weibull location"),
}
_FITTED = {
    **_WEIBULL,
    **{f"sector_{key}": (unit, f"{name} in the sector") for key, (unit, name) in _WEIBULL.items()},
    **{
        f"undirected_{key}": (unit, f"{name} of the speeds with no direction")
        for key, (unit, name) in _WEIBULL.items()
    },
    "von_mises_mu": ("degree", "mean direction of the von Mises component"),
    "von_mises_kappa": ("1", "concentration of the von Mises component"),
    "von_mises_weight": ("1", "weight of the von Mises component"),
    "von_mises_log_likelihood": ("1", "mean log-likelihood of the von Mises density per radian"),
    "von_mises_r2": ("1", "coefficient of determination of the von Mises rose"),
    "ellipse_a": ("1", "semi-axis of the unit-area ellipse along the prevailing direction"),
    "ellipse_f": ("1", "share of the ellipse folded towards the prevailing direction"),
    "ellipse_g": ("1", "share of the ellipse folded to the clockwise side of its direction"),
    "ellipse_direction": ("degree", "prevailing direction of the elliptical rose"),
    "ellipse_weight": ("1", "weight of the ellipse"),
    "ellipse_r2": ("1", "coefficient of determination of the elliptical rose"),
    "ellipse_rmse": ("1", "root-mean-square error of the elliptical rose's frequencies"),
}

DESCRIPTIONS = {
    "frequency": STATISTICS["frequency"],
    "undirected_share": Description("1", "share of samples with a speed but no direction"),
    **{key: Description(*text, "mean (comment: fitted)") for key, text in _FITTED.items()},
}
