"""Delimited text: series from masts and stations, rose tables and WAsP .tab files.

A file passes through these modules in turn:

    decoding                    bytes to lines, within the limits
    layout, headers             the separator, the header and the first row
    columns, names, units       what each column holds, by the tables in vocabulary and producers
    selection, time_columns     which columns are the wind and the time
    rows                        their cells
    measurements, values        cells to m/s and degrees, with flags masked
    times, dates                cells to times
    series, stations, stuck     a Dataset along time; or rose, or tab
"""

from xwindrose.io.text.reading import read_text

__all__ = ["read_text"]
