"""Least-squares and sparse inversion, over pylops' solvers."""

from seisops.inversion._deconvolution import (
    deghost,
    dereverberate,
    least_squares_stack,
    sparse_deconvolution,
)
from seisops.inversion._demultiple import Separation, hyperbolic_demultiple, parabolic_demultiple
from seisops.inversion._interpolation import fk_interpolation, fx_interpolation
from seisops.inversion._invert import Result, invert

__all__ = [
    "Result",
    "Separation",
    "deghost",
    "dereverberate",
    "fk_interpolation",
    "fx_interpolation",
    "hyperbolic_demultiple",
    "invert",
    "least_squares_stack",
    "parabolic_demultiple",
    "sparse_deconvolution",
]
