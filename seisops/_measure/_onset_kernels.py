"""Kernels of the first-break picker. Times and periods are in samples.

Callers bring the arrays to fill and to work in, since making one here takes long to compile.
"""

import numpy as np

from seisops._core import Array, kernel, lanes, load, quotient, sqrt, store

WIDTH = 8  # the taps of a filter come in whole vectors of this many
_LANES = lanes(WIDTH)
_MEMORY = 4  # periods before a sample that count as its noise
ENERGY_MARGIN = _MEMORY + 1
_TINY = np.finfo(np.float32).tiny  # makes the correlation with silence zero
_SILENCE = 1e-7  # of a trace's greatest power: the noise of a trace that has none
# Nothing precedes the first sample, so a little of the trace's noise stands in.
_STAND_IN = 0.25  # periods of it
_QUIETEST = 0.25  # of the power of that noise is found in its quietest period
_CHANCE = 1.5  # the log ratio of powers that noise reaches once in some tens of periods
_PLAIN = 3.0  # the log ratio of an unmistakable onset. A stronger one is hardly more so
_BEYOND_PLAIN = 0.15  # what the excess still counts for, so that the score has a peak
_SECOND_COMER = 1.5  # the cost of an earlier onset: enough that the earlier of two plain ones wins


@kernel
def thin(
    data: Array,
    rows: Array,
    taps: Array,
    lead: int,
    step: int,
    keep: float,
    room: Array,
    out: Array,
) -> None:
    """Filter some rows by ``out[k] = keep out[k - 1] + taps · trace[k step - lead:]``.

    A trace is taken to have stood at its first level before it starts, and to stay at its last.
    `room` holds one, with its `lead` of zeros, its taps' reach past the end, and a spare vector.
    """
    spare, start = room.size - WIDTH, min(lead, data.shape[1])
    nt, padded = min(data.shape[1], spare - lead), room[lead:]
    for i in range(rows.size):
        trace, level, last = data[rows[i]], np.float32(0), 0.0
        for k in range(start):
            level += trace[k] / np.float32(start)
        for k in range(nt):
            padded[k] = trace[k] - level
        for k in range(nt, spare - lead):
            padded[k] = padded[nt - 1]
        for k in range(out.shape[1]):
            sums = load(taps, 0, _LANES) * load(room, k * step, _LANES)
            for j in range(WIDTH, taps.size, WIDTH):
                sums += load(taps, j, _LANES) * load(room, k * step + j, _LANES)
            store(room, spare, sums)
            total = np.float32(0)
            for lane in range(WIDTH):
                total += room[np.uintp(spare + lane)]
            out[i, k] = last = keep * last + float(total)


@kernel
def power_ratios(data: Array, period: int, energy: Array, out: Array) -> None:
    """The power in the period after each sample, over that in the periods before.

    `energy` is zeros, to the length of a trace and `ENERGY_MARGIN` periods.
    """
    nt, memory, stand_in = data.shape[1], _MEMORY * period, _STAND_IN * period
    now, later = energy[memory:], energy[memory + period :]
    for i in range(len(data)):
        trace, ratios, total = data[i], out[i], 0.0
        for k in range(nt):
            now[k + 1] = total = total + np.float64(trace[k]) * trace[k]
        for k in range(nt, nt + period):
            now[k] = total
        quietest, loudest = total, 0.0
        for k in range(nt - period + 1):
            power = later[k] - now[k]
            quietest = power if power < quietest else quietest
            loudest = power if power > loudest else loudest
        floor = _SILENCE * loudest / period if loudest else 1.0
        noise = quietest / period / _QUIETEST * stand_in
        for k in range(nt):
            length = (k if k < memory else memory) + stand_in
            after = (later[k] - now[k]) * (1 / period) + floor
            ratios[k] = after * length / (now[k] - energy[k] + noise + floor * length)


@kernel
def first_onset_scores(ratios: Array, period: int, out: Array) -> None:
    """How well each sample would do as the first onset: a plain one, with none before it."""
    for i in range(len(ratios)):
        row, scores, earlier = ratios[i], out[i], _CHANCE
        for k in range(row.size):
            ratio = row[k] if row[k] > 0 else 0.0
            scores[k] = ratio if ratio < _PLAIN else _PLAIN + _BEYOND_PLAIN * (ratio - _PLAIN)
        following = scores[period:]
        for k in range(following.size):
            if earlier < _PLAIN and row[k] > earlier:
                earlier = row[k] if row[k] < _PLAIN else _PLAIN
            following[k] -= _SECOND_COMER * (earlier - _CHANCE)


@kernel
def best_path(
    totals: Array, shrink: Array, zero: float, cost: float, reach: Array, path: Array
) -> None:
    """The sample on each trace that gives the greatest total score, by dynamic programming.

    From sample k of trace i, it is free to have come from any time since the shot, which is at
    sample `zero`, between `shrink[i]` times k's and k's itself. Each sample beyond has a `cost`.
    `totals` comes as the scores, and is summed in place. `reach` is room for two of its rows.
    """
    n, nt = totals.shape
    rising, falling = reach[0], reach[1]
    for i in range(1, n):
        before, row, up, down = totals[i - 1], totals[i], -np.inf, -np.inf
        for k in range(nt):  # the best that a jump from an earlier sample brings, and from a later
            back = np.uintp(nt - 1 - k)
            up = before[k] if before[k] > up - cost else up - cost
            down = before[back] if before[back] > down - cost else down - cost
            rising[k], falling[back] = up, down
        for k in range(nt):
            rising[k] = rising[k] if rising[k] > falling[k] else falling[k]
        # The best in the free range. Samples before `split` hold the best from there up to it.
        split, since = 0, -np.inf
        slope, start = shrink[i], zero - shrink[i] * zero + 0.5
        for k in range(nt):
            first = int(start + slope * k)
            first = k if first > k else first if first > 0 else 0
            since = rising[k] if rising[k] > since else since
            if first >= split:
                best = rising[k]
                for j in range(k - first):
                    back = np.uintp(k - 1 - j)
                    rising[back] = best = rising[back] if rising[back] > best else best
                split, since = k + 1, -np.inf
            best = rising[np.uintp(first)]
            row[k] += best if best > since else since
    first, last = 0, nt - 1
    for i in range(n - 1, -1, -1):
        row, best, found = totals[i], -np.inf, 0
        for k in range(nt):
            value = row[k] - cost * (first - k if k < first else k - last if k > last else 0)
            if value > best or (value == best and k <= last):
                best, found = value, k
        path[i] = last = found
        first = int(zero - shrink[i] * zero + 0.5 + shrink[i] * last)
        first = last if first > last else first


@kernel
def windows(data: Array, starts: Array, step: float, scaled: bool, out: Array) -> None:
    """Values `step` apart from each trace's start, interpolated, and zero off the trace.

    If `scaled`, each window has a peak of one.
    """
    end = data.shape[1] - 1
    for i in range(len(data)):
        trace, window, largest = data[i], out[i], np.float32(0)
        for k in range(window.size):
            at, value = starts[i] + k * step, np.float32(0)
            if 0 <= at < end:
                j = int(at)
                before, after = trace[np.uintp(j)], trace[np.uintp(j + 1)]
                value = before + np.float32(at - j) * (after - before)
            window[k] = value
            largest = abs(value) if abs(value) > largest else largest
        if scaled and largest:
            for k in range(window.size):
                window[k] /= largest


@kernel
def correlations(wide: Array, pilots: Array, out: Array) -> None:
    """The correlation coefficient of each pilot with its row of `wide`, at each place in it.

    There are `WIDTH` or more places. One pilot may serve all rows.
    """
    size, places = pilots.shape[1], out.shape[1]
    for i in range(len(wide)):
        pilot, row, own = pilots[i % len(pilots)], wide[i], np.float32(0)
        for k in range(size):
            own += pilot[k] * pilot[k]
        for block in range(0, places, WIDTH):
            first = block if block < places - WIDTH else places - WIDTH
            product = energy = load(row, first, _LANES) * np.float32(0)
            for k in range(size):
                values = load(row, first + k, _LANES)
                product, energy = product + values * pilot[k], energy + values * values
            store(out, i * places + first, quotient(product, sqrt(energy * own + _TINY)))
