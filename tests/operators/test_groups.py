"""A line in any order, with ragged fold, gives what a loop over its gathers gives."""

import numpy as np
import pytest

import seisops
from seisops import design, transforms
from seisops import operators as ops
from seisops.testing import dot_test
from tests.analytic import noise

DT = 0.004
T = 0.02 + DT * np.arange(150)
RANDOM = np.random.default_rng(3)
LABELS = np.array([-2, 5, 6, 11, 40, 41])
CDP = RANDOM.permutation(np.repeat(LABELS, [1, 7, 3, 7, 12, 2]))
X = RANDOM.uniform(-500, 500, CDP.size).round(-1)
DATA = noise((CDP.size, T.size)) + np.sin(40 * T) * (CDP[:, None] + 3) / 20
MUTE = RANDOM.uniform(0, 0.2, CDP.size)
ALIVE = RANDOM.random(CDP.size) > 0.2
LIVE = noise(DATA.shape, 1) > -0.8
FIELD = seisops.VelocityField(
    {
        0: seisops.VelocityFunction([0, 1], [1500, 2500]),
        41: seisops.VelocityFunction([0, 1], [2100, 2900]),
    }
)


def loop(work, stacked):
    """Run ``work(rows, label)`` on each gather, and put the results where they belong."""
    results = [work(label == CDP, label) for label in LABELS]
    if stacked:
        return np.array(results)
    return np.concatenate(results)[np.argsort(np.argsort(CDP, kind="stable"))]


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("kind", [ops.NMO, ops.InverseNMO, ops.NMOStack, ops.AntialiasedStack])
def test_moveout(kind, dtype):
    def one(rows, label):
        mute = np.where(ALIVE, MUTE, 9)[rows]
        return kind(T, X[rows], FIELD(label, T), max_stretch=0.6, mute=mute, dtype=dtype)

    stacked = "Stack" in kind.__name__
    expected = loop(lambda rows, label: one(rows, label) @ DATA[rows], stacked)
    for velocity in (FIELD, FIELD(LABELS, T), FIELD(CDP, T)):
        line = kind(T, X, velocity, groups=CDP, max_stretch=0.6, mute=MUTE, live=ALIVE, dtype=dtype)
        assert np.allclose(line @ DATA, expected, atol=1e-5)
    count = "fold" if stacked else "live"
    assert np.array_equal(getattr(line, count), loop(lambda *a: getattr(one(*a), count), stacked))
    assert np.array_equal(line.groups, LABELS)
    dot_test(line)


@pytest.mark.parametrize("live", [ALIVE, LIVE])
@pytest.mark.parametrize("weights", [MUTE, np.abs(DATA)])
def test_stack(live, weights):
    stack = ops.Stack(DATA.shape, groups=CDP, live=live, weights=weights)
    mask, w = (a.reshape(CDP.size, -1) + 0 * T for a in (live, weights))
    top, bottom, fold = (
        loop(lambda r, _, a=a: a[r].sum(axis=0), True) for a in (mask * w * DATA, mask * w, mask)
    )
    assert np.allclose(stack @ DATA, top / np.maximum(bottom, 1e-300))
    assert np.array_equal(stack.fold, fold)
    dot_test(stack)


def test_the_mean_of_corrected_traces_fuses_whatever_it_groups_by():
    nmo = ops.NMO(T, X, FIELD, groups=CDP, max_stretch=0.6)
    stack = ops.Stack(nmo.dims, groups=np.where(X > 0, "ahead", "behind"), live=nmo.live)
    assert isinstance(stack @ nmo, ops.NMOStack)
    assert (stack @ nmo).groups.tolist() == ["ahead", "behind"]
    assert np.allclose(stack @ nmo @ DATA, stack @ (nmo @ DATA))


def designed(function, *args):
    return lambda data, offsets, **options: function(data, *args, **options) @ data


STACKS = {
    "iterative": lambda data, offsets, **o: transforms.iterative_stack(data, 3, **o),
    "near": lambda data, **o: transforms.iterative_stack(data, 2, output="near", **o),
    "clipped": lambda data, **o: transforms.iterative_stack(data, 2, output="gather", **o),
    "median": lambda data, offsets, **o: transforms.median_stack(data, **o),
    "equalize": lambda data, offsets, **o: transforms.equalize(data, **o),
    "panel": lambda data, **o: transforms.constant_velocity_stacks(
        data, T, velocities=[1500, 2000], **o
    ),
    "optimum": designed(design.optimum_stack),
    "spectral": designed(design.spectral_stack, DT),
    "diversity": designed(design.diversity_stack, DT),
    "similarity": designed(design.similarity_stack, DT),
}


@pytest.mark.parametrize("live", [ALIVE, LIVE], ids=["traces", "samples"])
@pytest.mark.parametrize("name", STACKS)
def test_other_stacks(name, live):
    stack = STACKS[name]
    expected = loop(
        lambda r, _: stack(DATA[r], offsets=X[r], live=live[r]), name not in ("clipped", "equalize")
    )
    assert np.allclose(stack(DATA, offsets=X, live=live, groups=CDP), expected)


def test_a_batch_with_as_many_gathers_as_traces_is_still_a_batch():
    assert ops.NMO(T, X, FIELD(CDP, T)).dims == (X.size, X.size, T.size)
    assert ops.NMO(T[:2], np.arange(300)[None], np.full((300, 1), 2000)).dims == (300, 300, 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ops.NMO(T, np.arange(594), np.full((594, 1), 2000)), "each trace as groups"),
        (lambda: ops.NMO(T, X, 2000, groups=LABELS), r"each of the 32 traces, got shape \(6,\)"),
        (lambda: ops.NMO(T, X, FIELD([1, 2], T), groups=CDP), "each of the 6 groups"),
        (lambda: ops.Stack((2, 32, 9), groups=CDP), r"must have shape \(n, nt\)"),
        (lambda: ops.Stack((2, 9), groups=[1, np.nan]), "groups must be finite"),
        (lambda: ops.NMO(T, X, 2000, live=LIVE), r"live must have shape \(32,\)"),
    ],
)
def test_bad_groups_name_the_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()
