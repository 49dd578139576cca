"""CF attributes of the statistics."""

from xwindrose._core.metadata import Description

_CIRCULAR = "mean (comment: circular)"
_CIRCULAR_SPREAD = "standard_deviation (comment: circular)"
_ROSE = "probability_distribution_of_wind_from_direction_over_time"

DESCRIPTIONS = {
    "sample_count": Description("1", "samples that are not missing", "sum"),
    "calm_count": Description("1", "calm samples", "sum"),
    "undirected_count": Description("1", "samples with a speed but no direction", "sum"),
    "missing_count": Description("1", "missing samples", "sum"),
    "mean_speed": Description("m s-1", "mean wind speed", "mean", "wind_speed"),
    "speed_std": Description("m s-1", "standard deviation of wind speed", "standard_deviation"),
    "power_density": Description("W m-2", "mean wind power density"),
    "mean_direction": Description(
        "degree", "mean wind direction", _CIRCULAR, "wind_from_direction"
    ),
    "prevailing_direction": Description(
        "degree", "prevailing wind direction", "mode", "wind_from_direction"
    ),
    "resultant_length": Description("1", "length of the mean unit vector", _CIRCULAR),
    "spread": Description("degree", "spread of wind direction", _CIRCULAR_SPREAD),
    "vector_mean_direction": Description("degree", "direction of the mean wind vector"),
    "vector_mean_speed": Description("m s-1", "speed of the mean wind vector"),
    "steadiness": Description("1", "vector mean speed over scalar mean speed"),
    "frequency": Description("1", "frequency", "mean", _ROSE),
    "speed_frequency": Description("1", "frequency of the speed bin"),
    "coverage": Description("1", "share of the year that has samples"),
    "annual_frequency": Description("1", "frequency in the year"),
    "annual_mean_direction": Description("degree", "mean wind direction of the year", _CIRCULAR),
    "annual_mean_speed": Description("m s-1", "mean wind speed of the year"),
    "rose_difference": Description("percent", "difference between roses"),
    "year_count": Description("1", "years with enough coverage", "sum"),
    "frequency_std": Description(
        "1", "standard deviation of annual frequency", "standard_deviation"
    ),
    "direction_variability": Description(
        "degree", "spread of annual mean direction", _CIRCULAR_SPREAD
    ),
    "speed_variability": Description(
        "1", "standard deviation of annual mean speed over its mean", "standard_deviation"
    ),
    "mean_rose_difference": Description("percent", "mean difference from the long-term rose"),
    "speed_quantile": Description(
        "m s-1", "quantile of wind speed", "median (comment: or another quantile)"
    ),
    "significant": Description("1", "significant at the false discovery rate"),
    "direction_difference": Description("degree", "clockwise difference in direction"),
}
for _name, _units in ("speed", "m s-1"), ("direction", "degree"), ("frequency", "1"):
    DESCRIPTIONS[f"{_name}_anomaly"] = Description(_units, f"{_name} minus its normal")
    DESCRIPTIONS[f"{_name}_change"] = Description(_units, f"change in {_name}")
    DESCRIPTIONS[f"{_name}_trend"] = Description(
        f"{_units} (10 year)-1".removeprefix("1 "), f"change in annual {_name} per decade"
    )
    DESCRIPTIONS[f"{_name}_trend_pvalue"] = Description("1", f"p-value of the trend in {_name}")
for _name in "frequency", "mean_direction", "mean_speed":
    for _side in "lower", "upper":
        _of = DESCRIPTIONS[_name]
        DESCRIPTIONS[f"{_name}_{_side}"] = Description(
            _of.units, f"{_side} confidence bound of {_of.long_name}", _of.cell_method
        )

for _name in "speed", "direction", "rose":
    DESCRIPTIONS[f"{_name}_pvalue"] = Description("1", f"p-value of the change in {_name}")

# CF's name is for shares of time by direction alone.
WEIGHTED_OR_BINNED = {"frequency": DESCRIPTIONS["frequency"]._replace(standard_name=None)}
