"""A reduced diagram against a dense sweep of its frequency response."""

import numpy as np

from nslpv_compat import interconnected as ic


def values(model, points):
    shifted = points[:, None, None] * np.eye(len(model.A)) - model.A
    return model.D + model.C @ np.linalg.solve(shifted, model.B)


def swept_error(full, reduced, Wo=None, Wi=None):
    points = np.exp(1j * np.linspace(0, np.pi, 3000))
    if full.sample_time == 0:
        points = 1j * np.r_[0, np.geomspace(1e-3, 1e3, 3000), 1e9]
    error = values(ic.extended_system(full), points) - values(ic.extended_system(reduced), points)
    error = error if Wo is None else values(Wo, points) @ error
    error = error if Wi is None else error @ values(Wi, points)
    return np.linalg.norm(error, 2, axis=(1, 2)).max()


def assert_sound(result):
    poles = np.linalg.eigvals(ic.closed_loop(result.reduced).A)
    assert poles.real.max() < 0 if result.full.sample_time == 0 else max(abs(poles)) < 1
    swept = swept_error(result.full, result.reduced, result.Wo, result.Wi)
    # The sweep is the reference. Its 3000 frequencies may miss the peak, by well under 0.5%.
    assert swept <= result.bound <= 1.005 * swept
    bounds = [entry.bound for entry in result.history]
    assert bounds == sorted(bounds, reverse=True) and bounds[-1] == result.bound
