"""Filters and controllers that must meet a limit at every frequency."""

import math
from typing import Any

from pyomo.environ import cos, sqrt

from robustnlp import Box, Problem

from ._family import Family, Member, largest, largest_error, require, vector

FAMILY = Family()


@FAMILY.add(
    Member(
        "Filter bank of greatest coding gain",
        Box(0, 0.5),
        "Moulin, Anitescu, Kortanek and Potra (1997), filter bank, AR(1), N = 4",
        optimum=-0.482898361,
        traits="convex interior",
    )
)
def bank_ar1_4(m: Any, t: Any) -> Any:
    x = vector(m, [0] * 4)
    require(m, 1 + 2 * sum(x[k] * cos(2 * math.pi * (2 * k - 1) * t) for k in x) >= 0)
    return -sum(0.95 ** (2 * k - 1) * x[k] for k in x)


@FAMILY.add(
    Member(
        "Equiripple low-pass filter",
        Box(0, 1),
        "Parks and McClellan (1972), equiripple low-pass",
        optimum=0.0122591328,
        traits="convex interior",
        adapted=True,
        note="The 25 taps, the band edges of 0.08 and 0.16 cycles a sample, and the equal "
        "weights are chosen here.",
    )
)
def fir_lowpass(m: Any, t: Any) -> Any:
    x = vector(m, [0] * 13)

    def gain(lowest: float, highest: float) -> Any:
        """As t crosses a band, whose edges are in cycles a sample."""
        frequency = 2 * math.pi * (lowest + (highest - lowest) * t)
        return x[1] + sum(x[k + 1] * cos(k * frequency) for k in range(1, len(x)))

    return largest_error(m, gain(0, 0.08) - 1, gain(0.16, 0.5))


@FAMILY.add(
    Member(
        "PID controller with a phase margin",
        Box(1e-6, 30),
        "Gonzaga, Polak and Trahan (1980), PID with a phase margin",
        optimum=0.174627373,
        traits="nonconvex interior",
        proved=False,
        note="The second constraint is added. It keeps the loop stable; without it the cost "
        "formula is unbounded.",
    )
)
def polak_pid(m: Any, t: Any) -> Any:
    x = vector(m, [1, 1, 1], [0, 0.1, 0], 100)
    # The controller is x[1] + j·b and the plant 1/(c + j·d); the limit is on 1 plus their product.
    b, c, d = x[3] * t - x[2] / t, 6 - 5 * t**2, 8 * t - t**3
    real, imaginary = 1 + (x[1] * c + b * d) / (c**2 + d**2), (b * c - x[1] * d) / (c**2 + d**2)
    stability = 408 + 56 * x[1] - 50 * x[2] + 60 * x[3] + 10 * x[1] * x[3] - 2 * x[1] ** 2
    require(m, imaginary <= 3.33 * real**2 - 1, stability >= 1)
    error = x[2] * (122 + 17 * x[1] + 6 * x[3] - 5 * x[2] + x[1] * x[3])
    return (error + 180 * x[3] - 36 * x[1] + 1224) / (x[2] * stability)


@FAMILY.add(
    Member(
        "Vibration absorber with the lowest peak",
        Box(0, 2.5),
        "Marzat, Walter and Piet-Lahanier (2013), vibration absorber",
        optimum=2.62251967,
        traits="nonconvex interior",
        proved=False,
        note="The tuning ratio x[2] is kept above 0.05, not 0.",
    )
)
def absorber(m: Any, t: Any) -> Any:
    damping, tuning = vector(m, [0.5, 1], [0, 0.05], [1, 2]).values()
    driven = (1 - t**2 / tuning**2) ** 2 + 4 * (damping * t / tuning) ** 2
    real = t**2 / tuning**2 * (t**2 - 1) - 1.1 * t**2 - 0.4 * damping * t**2 / tuning + 1
    imaginary = 0.1 * t**3 / tuning**2 + damping * (1.1 * t**3 - t) / tuning - 0.1 * t
    return largest(m, sqrt(driven / (real**2 + 4 * imaginary**2)))


PRESETS, TAGS = FAMILY.presets(), FAMILY.tags()


def problem(name: str = "bank_ar1_4") -> Problem:
    return FAMILY.problem(name)
