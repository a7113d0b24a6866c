"""The kernels of the search for a path through a velocity panel."""

import numpy as np

from seisops._core import Array, kernel


@kernel
def over_hills(height: Array, values: Array, summits: Array) -> None:
    """Fill `summits` with the greatest of `values` on each point's hill of `height`.

    A hill runs along the first axis, from one valley to the next.
    """
    count, size = height.shape
    starts = np.empty((count, size), np.bool_)
    for k in range(size):
        summits[0, k] = values[0, k]
    for v in range(1, count):
        for k in range(size):
            fell = height[v - 1, k] <= height[max(v - 2, 0), k]
            starts[v, k] = fell & (height[v, k] > height[v - 1, k])
            highest = max(values[v, k], summits[v - 1, k])
            summits[v, k] = values[v, k] if starts[v, k] else highest
    for v in range(count - 1, 0, -1):
        for k in range(size):
            summits[v - 1, k] = summits[v - 1, k] if starts[v, k] else summits[v, k]


@kernel
def add_rewards(
    rewards: Array,
    times: Array,
    squared_borders: Array,
    t: Array,
    columns: Array,
    moment: Array,
    squared: Array,
    gain: Array,
) -> None:
    """Add to the gain of each possible layer the rewards that its velocity curve passes."""
    for i in range(t.size):
        for j in range(t.size):
            if gain[i, j] < 0:
                continue
            row, total = 0, 0.0
            for k in range(columns[i], columns[j]):
                path = (moment[i] + squared[i, j] * (times[k] - t[i])) / times[k]
                while row < squared_borders.size and squared_borders[row] < path:
                    row += 1
                while row > 0 and squared_borders[row - 1] >= path:
                    row -= 1
                total += rewards[row, k]
            gain[i, j] += total


@kernel
def join_layers(
    layer: Array,
    first: Array,
    head: Array,
    costs: tuple[float, float, float, float, float],
    total: Array,
    previous: Array,
) -> None:
    """Add to each layer's gain, in `total`, the best that a path can bring into it from above.

    `layer[i, j]` is ln u between events i and j. A path that starts at event j brings `head[j]`,
    and has the ln v of `first[j]` above it. `previous` gets the event before each layer's top, or
    that top itself at the start of a path.

    `costs` are the weight of them all; those of the squared change of ln u in a rise, in the first
    rise and in a fall; and the level that the cost of a rise approaches.
    """
    smoothness, rise, first_rise, fall, most = costs
    for j in range(head.size):
        for k in range(j + 1, head.size):
            if total[j, k] == -np.inf:
                continue
            best = -np.inf
            for i in range(j + 1):
                change = layer[j, k] - (layer[i, j] if i < j else first[j])
                up = (rise if i < j else first_rise) * change * change
                cost = up / (1 + up / most) if change > 0 else fall * change * change
                offer = (total[i, j] if i < j else head[j]) - smoothness * cost
                if offer > best:
                    best, previous[j, k] = offer, i
            total[j, k] += best
