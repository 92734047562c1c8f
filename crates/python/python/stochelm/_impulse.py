"""Impulse responses and decay times."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from . import _native, _tables
from ._arrays import Reals, whole
from ._problem import StrPath
from ._quantity import Quantity, gathered
from ._warnings import warn


@dataclass(frozen=True, eq=False)
class ImpulseResponse(_tables.Readable):
    """What `Result.impulse_response` gives.

    Attributes:
        rate: Samples per second.
        times: In seconds. They start below 0, since a limited band rings before the impulse too.
        values: By the name or the number of a probe, in the unit of the field per second.
        centres: Of the bands that the sweep spans, in Hz.
        decay_times: By probe, the seconds in which each of those bands falls by 60 dB.
    """

    rate: int
    times: Reals = field(repr=False)
    values: dict[str, Reals] = field(repr=False)
    centres: Reals
    decay_times: dict[str, Quantity] = field(repr=False)
    _text: str = field(repr=False)

    def __str__(self) -> str:
        return self._text.rstrip()


def impulse_response(
    summary: _tables.Json,
    band: _native.Surrogate,
    values: Mapping[str, float],
    counts: tuple[int | None, int],
    wav: StrPath | None,
) -> ImpulseResponse:
    """`counts` holds the rate and the number of samples."""
    rate = None if counts[0] is None else whole(counts[0], "rate", 1, 10**8)
    samples = whole(counts[1], "samples", 16, 65536)
    figures, rows, text = band.impulse_response(list(values.items()), rate, samples, wav)
    found = json.loads(figures)
    for warning in found["warnings"]:
        warn(warning["code"], warning["message"])

    def decay_times(probe: str) -> Quantity:
        each = [it["decay_time"] for it in found["decay_times"] if it["probe"] == probe]
        return gathered(summary, "decay_time", each, (len(each),))

    return ImpulseResponse(
        rate=found["rate"],
        times=found["start"] + np.arange(rows.shape[1]) / found["rate"],
        values=dict(zip(found["probes"], rows, strict=True)),
        centres=np.unique([it["centre"] for it in found["decay_times"]]),
        decay_times={probe: decay_times(probe) for probe in found["probes"]},
        _text=text,
    )
