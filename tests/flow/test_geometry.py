"""The geometry step."""

from dataclasses import replace

import numpy as np
import pytest

import seisops
from seisops import flow
from seisops.flow import Geometry

RULE = Geometry(source=1000, source_step=50, first_receiver=1050, receiver_step=50)


@pytest.fixture
def records(line):
    return seisops.Traces(line.data, line.t, {"fldr": line.headers["fldr"]})


def test_records_stack_as_the_line_does_by_a_log_or_by_a_rule(line, records, tmp_path):
    rows = [f"{k + 1},{1000 + 50 * k},{1050 + 50 * k},50\n" for k in range(12)]
    (tmp_path / "log.csv").write_text(
        "record,source,first_receiver,receiver_step\n" + "".join(rows)
    )
    expected = flow.Flow([flow.Stack(2000)]).apply(line)
    for step in (RULE, Geometry(tmp_path / "log.csv"), Geometry(str(tmp_path / "log.csv"))):
        stack = flow.Flow([step, flow.Stack(2000)]).apply(records)
        assert np.array_equal(stack.data, expected.data)
        assert np.array_equal(stack.headers["cdpx"], 1025 + 25 * np.arange(38))


@pytest.mark.parametrize(
    ("change", "key", "last"),
    [
        ({}, "gx", 2350),
        ({"source": 900}, "sx", 1450),
        ({"source_step": 10}, "sx", 1110),
        ({"first_receiver": 0}, "gx", 1300),
        ({"receiver_step": -10}, "gx", 1450),
        ({"roll": 0}, "gx", 1800),
        ({"channels": "3-4"}, "gx", 1650),
        ({"polarity": [1, -1]}, "ep", 6),
        ({"bin_size": 12.5}, "cdp", 75),
    ],
)
def test_each_parameter_counts(records, change, key, last):
    assert flow.Flow([replace(RULE, **change)]).apply(records).headers[key][-1] == last


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"source_step": 1}, "needs a file, or a rule with first_receiver, receiver_step"),
        ({"file": "log.csv", "roll": 0}, "both file and roll"),
        ({"source_step": 1, "first_receiver": 0, "receiver_step": 0}, "must not be 0"),
    ],
)
def test_a_bad_rule_is_refused_at_once(parameters, message):
    with pytest.raises(ValueError, match=message):
        Geometry(**parameters)
