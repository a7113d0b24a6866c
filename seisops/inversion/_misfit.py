"""The data of an inverse problem: held in memory, or known only through passes over them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
import pylops
from numpy.typing import ArrayLike

from seisops._core import Array, checks, peak
from seisops.inversion._system import cast, energy, length
from seisops.operators import check_chain, refuse_function

LEAST_KNEE = 0.01  # of the predicted data's rms: a misfit so small is never an outlier


class Misfit:
    """An operator, the data that it should give, and the weight of each sample.

    Attributes
    ----------
    scale : float
        The size of the data.
    target, trust : ndarray
        The data over `scale`, and their weights of at most one. Both are flat.
    flat : bool
        Whether the data came flat, so that the model should be too.
    """

    def __init__(
        self, operator: Any, data: ArrayLike, weights: ArrayLike | None, live: ArrayLike | None
    ) -> None:
        self.operator = linear("operator", operator)
        self._data = shaped("data", data, self.operator.dimsd)
        self.precision = np.finfo(self._data.dtype).dtype
        trust = trust_of(weights, checks.live_of(data, live), self._data.shape)
        self.trust = trust.astype(self.precision)
        self.scale = peak(np.abs(self._data.reshape(-1) * self.trust)).item()
        self.target = self._data.reshape(-1) * (self.trust > 0) / self.scale
        self.flat = self._data.ndim == 1 and len(self.operator.dimsd) > 1

    @property
    def count(self) -> int:
        """How many samples are fitted."""
        return int(np.count_nonzero(self.trust))

    def energy(self, y: Array) -> float:
        """The energy of weighted data."""
        return energy(y)

    def length(self, y: Array) -> float:
        """The norm of weighted data."""
        return length(y)

    def mean_square(self, y: Array, weights: Array) -> float:
        """The mean square of data that have been given these weights."""
        return energy(y) / (energy(weights) or 1.0)

    def noise(self, seed: int, signs: bool = False) -> Array:
        """Random data of unit variance: Gaussian, or only their signs."""
        values = np.random.default_rng(seed).standard_normal(self.target.size)
        return np.sign(values) if signs else values

    def residual(self, model: Array) -> Array:
        """What a model leaves of the data."""
        predicted = self.operator.matvec(model.reshape(-1)).reshape(self._data.shape)
        return cast(self._data - predicted, self.precision).reshape(self._data.shape)


class StreamedMisfit(ABC):
    """A `Misfit` whose data d are too large to hold. A subclass makes the passes over them.

    With the weights taken into d and the operator A, all data that a solver meets are
    ``y = a d + A u``. Each is stood for by the vector ``(a, u, A.H y)``, twice the size of a model.
    Such vectors add and scale as the data would, and give their adjoint and their energy.

    Parameters
    ----------
    adjoint : ndarray
        ``A.H d``, in the shape of the model.
    length : float
        The norm of d.
    count, weight : float
        How many samples are fitted, and the sum of their squared weights.
    """

    flat = False

    def __init__(self, adjoint: Array, length: float, count: int, weight: float) -> None:
        self.precision = np.finfo(adjoint.dtype).dtype
        self.scale, self.count, self._size = length or 1.0, count, adjoint.size
        self.trust = np.ones((), self.precision)
        self.operator = _StandIn(self, adjoint.shape, adjoint.dtype)
        self.take_data(adjoint, length, weight)
        # A small residual's energy is a difference of large ones, so it is no surer than this.
        self.rounding = float(np.finfo(self.precision).eps)

    def take_data(self, adjoint: Array, length: float, weight: float) -> None:
        """Take what a pass found of the data, at first or under new weights."""
        self._own_energy, self._weight = (length / self.scale) ** 2, weight
        self.target = self.standing_for(1, 0, adjoint / self.scale)

    @abstractmethod
    def distrust_outliers(self, model: Array, power: float) -> None:
        """Give the data a power of Huber's weights at a model, from now on."""

    @abstractmethod
    def normal(self, model: Array) -> Array:
        """``A.H A model``, in the shape of the model."""

    @abstractmethod
    def adjoint_of_noise(self, seed: int, signs: bool) -> Array:
        """The adjoint of what `Misfit.noise` would give if the data were held."""

    @abstractmethod
    def residual(self, model: Array) -> Array:
        """As much as can be held of what a model leaves of the data."""

    def standing_for(self, share: float, model: Any, adjoint: Array) -> Array:
        """The vector for a share of the data plus what a model makes, given their adjoint."""
        y = np.empty(1 + 2 * self._size, self.operator.dtype)
        y[0], y[1 : -self._size], y[-self._size :] = share, model, adjoint.reshape(-1)
        return y

    def energy(self, y: Array) -> float:
        """The energy of the data that y stands for."""
        share, model, size = float(y[0].real), y[1 : -self._size].conj(), self._size
        precise = np.result_type(y, np.float64)
        with_data, with_itself = (
            float(np.einsum("i,i", model, z[-size:], dtype=precise).real) for z in (self.target, y)
        )
        return max(share**2 * self._own_energy + share * with_data + with_itself, 0.0)

    def length(self, y: Array) -> float:
        """The norm of the data that y stands for."""
        return self.energy(y) ** 0.5

    def mean_square(self, y: Array, weights: Array) -> float:
        """The weighted mean square of the data that y stands for."""
        return self.energy(y) / (self._weight or 1.0)

    def noise(self, seed: int, signs: bool = False) -> Array:
        """What stands for random data. It gives their adjoint, but not their energy."""
        return self.standing_for(0, 0, self.adjoint_of_noise(seed, signs))


class _StandIn(pylops.LinearOperator):
    """From a model to the vector that stands for its data, and from that to their adjoint."""

    def __init__(self, misfit: StreamedMisfit, dims: tuple[int, ...], dtype: np.dtype) -> None:
        super().__init__(dims=dims, dimsd=(1 + 2 * int(np.prod(dims)),), dtype=dtype)
        self._misfit = misfit

    def _matvec(self, x: Array) -> Array:
        return self._misfit.standing_for(0, x, self._misfit.normal(x.reshape(self.dims)))

    def _rmatvec(self, y: Array) -> Array:
        return y[-self.shape[1] :].copy()


def trust_of(weights: ArrayLike | None, live: ArrayLike | None, shape: tuple[int, ...]) -> Array:
    """A flat weight for each sample, of at most one."""
    given = checks.array("weights", 1.0 if weights is None else weights, least=0)
    scaled = checks.per_sample("weights", given / peak(given), shape)
    return (scaled * checks.live(live, shape)).reshape(-1)


def linear(name: str, operator: Any) -> pylops.LinearOperator:
    """A pylops operator whose every join has been checked."""
    refuse_function(operator)
    if not hasattr(operator, "rmatvec"):
        raise TypeError(f"{name} must be a pylops LinearOperator, got {type(operator).__name__}")
    check_chain(operator)
    return pylops.aslinearoperator(operator)


def shaped(name: str, values: ArrayLike, shape: Sequence[int]) -> Array:
    """Finite real or complex values with an operator's shape, unless one of the two is flat."""
    array = np.asarray(values)
    if np.iscomplexobj(array):
        checks.finite(name, array)
    else:
        array = checks.samples(name, array)
    flat = 1 in (array.ndim, len(shape))
    if array.size != np.prod(shape) or not (flat or array.shape == tuple(shape)):
        raise ValueError(f"{name} must have the operator's shape {tuple(shape)}, got {array.shape}")
    return array
