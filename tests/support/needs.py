"""Things that a fresh machine lacks. A test skips without them, and in CI a skip is a failure."""

import shutil

import pytest

from tests.support.process import ROOT


def shared(path):
    """A public sample or schema, from the folder `shared` beside the project."""
    found = ROOT.parent / "shared" / path
    if not found.exists():
        pytest.skip(f"needs ../shared/{path}")
    return found


def program(name):
    found = shutil.which(name)
    if found is None:
        pytest.skip(f"needs {name} on the PATH")
    return found
