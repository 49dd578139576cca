"""CF attributes of the results."""

from xwindrose._core.metadata import Description

_ENERGY = "GW h year-1"  # UDUNITS does not know "GWh"


def _uncertainty(source: str) -> Description:
    return Description("percent", f"AEP uncertainty from {source}", "standard_deviation")


DESCRIPTIONS = {
    "power": Description("W", "power of the wind farm"),
    "aep": Description(_ENERGY, "annual energy production"),
    "capacity_factor": Description("1", "capacity factor"),
    "aep_change": Description("percent", "change of AEP with the rose turned clockwise"),
    "slope": Description("percent degree-1", "slope of AEP against the offset"),
    "intercept": Description("percent", "fitted change of AEP at no offset"),
    "linearity": Description("1", "R² of the line of AEP against the offset"),
    "measurement": _uncertainty("the vane's offset"),
    "measurement_rms": Description("percent", "RMS change of AEP under a normal offset"),
    "long_term_aep": Description(_ENERGY, "annual energy production in the reanalysis's wind"),
    "annual_aep": Description(_ENERGY, "AEP with each year's rose and long-term speeds"),
    "annual_mean_speed": Description("m s-1", "mean of long-term speeds under each year's rose"),
    "rose_difference": Description("percent", "difference of each year's rose from all years'"),
    "annual_std": Description("percent", "spread of annual AEP", "standard_deviation"),
    "year_count": Description("1", "years that are complete enough", "sum"),
    "interannual": _uncertainty("the rose's change from year to year"),
    "bias_difference": Description("percent", "AEP with reanalysis directions, against measured"),
    "mean_bias": Description("percent", "mean AEP error from reanalysis directions"),
    "bias": _uncertainty("reanalysis directions"),
    "disjunct_difference": Description("percent", "AEP at the coarser time step, against finer"),
    "mean_disjunct": Description("percent", "mean AEP error from the coarser time step"),
    "disjunct": _uncertainty("the coarser time step"),
    "long_term": _uncertainty("the long-term rose"),
    "overlap": Description("year", "time for which both series have samples", "sum"),
    "total": _uncertainty("wind direction"),
    "share": Description("percent", "share of the variance"),
}
