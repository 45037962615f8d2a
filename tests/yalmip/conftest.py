import numpy as np
import pytest

from nslpv_compat import yalmip as ym


@pytest.fixture
def run():
    """Evaluate a line in a fresh workspace that holds the variables used throughout these tests."""
    ym.yalmip("clear")
    scope = {name: getattr(ym, name) for name in ym.__all__}
    scope |= {
        "np": np,
        "inf": np.inf,
        "ones": np.ones,
        "eye": np.eye,
        "Z": lambda *shape: np.zeros(shape),
    }
    scope |= {
        "P": ym.sdpvar(2),
        "S": ym.sdpvar(2),
        "Q": ym.sdpvar(2, 2, "full"),
        "R": ym.sdpvar(2, 3),
    }
    scope |= {
        "x": ym.sdpvar(2, 1),
        "t": ym.sdpvar(1),
        "u": ym.sdpvar(1),
        "ops": ym.sdpsettings(verbose=0),
    }
    scope |= {"A": np.array([[-1.0, 2], [-3, -4]]), "E": np.eye(2, k=1), "I": np.eye(2)}

    def evaluate(line):
        *statements, last = line.split("; ")
        exec("\n".join(statements), scope)
        return eval(last, scope)

    return evaluate
