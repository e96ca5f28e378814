import ast
import re

import numpy as np
import pytest
from pytest import approx

from tests.source import ROOT, nodes, parsed


@pytest.mark.parametrize("shape", [float, lambda x: [x], lambda x: {"S": x}, np.atleast_1d])
def test_approx_tells_small_densities_apart(shape):
    assert shape(2e-20) != approx(shape(1e-20))
    assert shape(2e-20) != pytest.approx(shape(1e-20), rel=0.1)
    assert shape(1e-20) != approx(shape(0.0))
    assert shape(1.0000001e-20) == approx(shape(1e-20))
    assert shape(1.05e-20) == approx(shape(1e-20), 0.1)
    assert shape(2e-20) == approx(shape(1e-20), abs=2e-20)


@pytest.mark.parametrize("compare", [np.allclose, np.isclose])
def test_numpy_tells_small_densities_apart(compare):
    assert not compare(2e-20, 1e-20)
    assert compare(1.000001e-20, 1e-20)
    assert compare(2e-20, 1e-20, atol=2e-20)


def calls(*folders):
    for path in (path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        text = path.read_text(encoding="utf-8")
        if re.search("close\\(.|almost_?equal", text, re.IGNORECASE):
            for node in nodes(parsed(path), ast.Call):
                given = {keyword.arg for keyword in node.keywords}
                yield f"{path}:{node.lineno}", ast.unparse(node.func), given


def test_source_states_numpy_s_absolute_tolerance():
    found = calls("app", "benchmarks", "extraction", "instruments", "simulators")
    stated = {at: "atol" in given for at, name, given in found if re.match(r"np\.\w+close", name)}
    assert stated
    assert [at for at in stated if not stated[at]] == []


def test_no_test_compares_by_decimal_places():
    assert [at for at, name, _ in calls("tests") if re.search("(?i)almost_?equal", name)] == []
