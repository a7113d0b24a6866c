"""The linear and parabolic Radon transforms, made quick enough to invert."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import fft

from seisops._core import Array, checks
from seisops.operators._base import Operator

_LARGEST_TABLE = 1 << 28  # bytes of phase shifts that are kept; more are made again at each call
_BLOCK = 32  # frequencies at a time, which bounds the memory of shifts that are not kept
_POWERS = {"linear": 1, "parabolic": 2}
_LONGEST_DELAY = 10  # records: a longer moveout is surely in other units


def radon_length(nt: int, dt: float, longest: float) -> int:
    """The samples to which traces are padded, so that the longest delay does not wrap around."""
    return fft.next_fast_len(nt + int(longest / dt + 0.5))


class Radon(Operator):
    """Spread each sample of a panel along a line or a parabola: (moveouts, nt) to (nx, nt).

    The adjoint is the slant stack, or the parabolic stack. That smears each event over many
    moveouts, so find the panel with `seisops.inversion.invert`.

    Parameters
    ----------
    t : array_like, shape (nt,)
        The regular time axis in seconds.
    offsets : array_like, shape (nx,)
        Signed metres, in any order and at any spacing.
    moveouts : array_like, shape (n,)
        The delay of each row of the panel at `reference_offset`, in seconds.
    kind : {"parabolic", "linear"}
        Whether the delay grows with the square of the offset, or in proportion to it.
    reference_offset : float, optional
        Metres. By default the farthest offset. Give it to use one panel with several spreads.
        With 1, linear moveouts are slownesses in s/m.
    highest : float, optional
        The highest frequency to keep, in Hz. The cost is in proportion. By default, all.
    dtype : {"float64", "float32"}
        The precision of the result.
    name : str, optional
        The operator's name in a chain.

    Notes
    -----
    ``d(x, t) = Σ m(q, t - q (x / X)ⁿ)``, where X is the reference offset and n is 1 or 2. The
    delays are phase shifts, as in pylops' ``FourierRadon2D``. That evaluates them again at each
    call, which is over nine tenths of the time of an inversion. Here they are kept, if they fit.

    Examples
    --------
    >>> panel = np.eye(1, 12, 2)
    >>> (Radon(0.004 * np.arange(12), [0, 50, 100], [0.016]) @ panel).argmax(axis=1)
    array([2, 3, 6])
    """

    def __init__(
        self,
        t: ArrayLike,
        offsets: ArrayLike,
        moveouts: ArrayLike,
        kind: str = "parabolic",
        *,
        reference_offset: float | None = None,
        highest: float | None = None,
        dtype: DTypeLike = "float64",
        name: str | None = None,
    ) -> None:
        times, dt = checks.time_axis(t)
        x, q = checks.array("offsets", offsets, ndim=1), checks.array("moveouts", moveouts, ndim=1)
        super().__init__((q.size, times.size), (x.size, times.size), dtype=dtype, name=name)
        self._time_steps = dt, dt
        far = np.abs(x).max() or 1.0
        if reference_offset is not None:
            far = checks.number("reference_offset", reference_offset, above=0)
        delays = np.outer((x / far) ** _POWERS[checks.choice("kind", kind, _POWERS)], q)
        longest = float(np.abs(delays).max())
        if longest > _LONGEST_DELAY * dt * times.size:
            raise ValueError(
                f"moveouts must be in seconds, but they delay a record of {dt * times.size:g} s "
                f"by up to {longest:g} s"
            )
        self._size = radon_length(times.size, dt, longest)
        self._f = fft.rfftfreq(self._size, dt)
        if highest is not None:
            self._f = self._f[self._f <= checks.number("highest", highest, above=0)]
        self._turns = -2j * np.pi * delays
        self._complex = np.result_type(dtype, np.complex64)
        fits = self._complex.itemsize * self._f.size * self._turns.size <= _LARGEST_TABLE
        self._kept = list(self._shifts()) if fits else None

    def _shifts(self) -> Iterator[tuple[slice, Array]]:
        """Blocks of frequencies, each with phase shifts of shape (block, offsets, moveouts)."""
        top = self._f.size
        for block in (slice(i, min(i + _BLOCK, top)) for i in range(0, top, _BLOCK)):
            yield block, np.exp(self._f[block, None, None] * self._turns).astype(self._complex)

    def _transform(self, traces: Array, adjoint: bool) -> Array:
        spectra = np.ascontiguousarray(fft.rfft(traces, self._size).T)
        parts = [
            (spectra[block, None].conj() @ shifts)[:, 0].conj()
            if adjoint
            else (shifts @ spectra[block, :, None])[..., 0]
            for block, shifts in self._kept or self._shifts()
        ]
        return fft.irfft(np.concatenate(parts).T, self._size)[:, : self.dims[1]]

    def _apply(self, x: Array) -> Array:
        return self._transform(x, adjoint=False)

    def _apply_adjoint(self, y: Array) -> Array:
        return self._transform(y, adjoint=True)
