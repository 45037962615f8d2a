from functools import cache

import pytest
from recording import RECORDED, run_case, start_octave


@pytest.fixture(scope="session")
def octave():
    """An oct2py session with matlab_refs and its subfolders on the path. It never skips."""
    with start_octave() as session:
        yield session


@pytest.fixture(scope="session")
def live(octave, tmp_path_factory):
    """From a case's name to the folder of its outputs, which Octave computes once."""
    folder = tmp_path_factory.mktemp("live")

    @cache
    def outputs(name):
        run_case(octave, name, folder)
        return folder

    return outputs


@pytest.fixture(params=["recorded", pytest.param("live", marks=pytest.mark.octave)])
def outputs(request):
    """Like `live`. A test that takes it runs on the recordings, and again under -m octave."""
    return request.getfixturevalue("live") if request.param == "live" else lambda name: RECORDED
