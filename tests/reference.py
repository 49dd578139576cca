"""The definitions, in plain float64 NumPy, for one cell at a time."""

from fractions import Fraction

import numpy as np


def polar(u, v):
    u, v = np.asarray(u, dtype=float), np.asarray(v, dtype=float)
    return np.hypot(u, v), np.degrees(np.arctan2(-u, -v)) % 360


def classify(speed, direction, calm=0.0, max_speed=150.0):
    """Masks of the missing, calm, undirected and directed samples."""
    speed, direction = np.asarray(speed, dtype=float), np.asarray(direction, dtype=float)
    missing = ~((speed >= 0) & (speed <= max_speed))
    is_calm = ~missing & (speed <= calm)
    directed = ~missing & ~is_calm & (direction >= -360) & (direction <= 720)
    return missing, is_calm, ~(missing | is_calm | directed), directed


def sector_of(direction, sectors):
    edges = [float(Fraction(360 * (2 * i + 1), 2 * sectors)) for i in range(sectors)]
    return np.searchsorted(edges, np.asarray(direction, dtype=float) % 360, side="right") % sectors


def table(speed, direction, sectors=12, edges=(0,), exponent=0, **rules):
    """Sums of speed to the exponent on (sector, bin), and their total with the calms."""
    speed, direction = np.asarray(speed, dtype=float), np.asarray(direction, dtype=float)
    _, calm, _, directed = classify(speed, direction, **rules)
    sums = np.zeros((sectors, len(edges)))
    bins = np.searchsorted(edges, speed[directed], side="right") - 1
    np.add.at(sums, (sector_of(direction[directed], sectors), bins), speed[directed] ** exponent)
    return sums, sums.sum() + (speed[calm] ** exponent).sum()


def frequencies(*args, **kwargs):
    sums, total = table(*args, **kwargs)
    return sums / total if total else sums * np.nan


def mean_direction(direction, weights=1):
    return np.degrees(np.angle(np.sum(weights * np.exp(1j * np.radians(direction))))) % 360


def yamartino(direction):
    epsilon = np.sqrt(1 - abs(np.exp(1j * np.radians(direction)).mean()) ** 2)
    return np.degrees(np.arcsin(epsilon) * (1 + (2 / np.sqrt(3) - 1) * epsilon**3))


def statistics(speed, direction, **rules):
    speed, direction = np.asarray(speed, dtype=float), np.asarray(direction, dtype=float)
    missing, calm, undirected, directed = classify(speed, direction, **rules)
    valid, own_speed, angle = speed[~missing], speed[directed], direction[directed]
    unit = np.exp(1j * np.radians(angle))
    vector = abs(np.sum(own_speed * unit))
    return {
        "sample_count": valid.size,
        "calm_count": calm.sum(),
        "undirected_count": undirected.sum(),
        "missing_count": missing.sum(),
        "mean_speed": valid.mean(),
        "speed_std": valid.std(),
        "power_density": 0.5 * 1.225 * np.mean(valid**3),
        "mean_direction": mean_direction(angle),
        "resultant_length": abs(unit.mean()),
        "spread": yamartino(angle),
        "vector_mean_direction": mean_direction(angle, own_speed),
        "vector_mean_speed": vector / (directed | calm).sum(),
        "steadiness": vector / speed[directed | calm].sum(),
    }


def turn(start, end):
    return (np.asarray(end) - start + 180) % 360 - 180
