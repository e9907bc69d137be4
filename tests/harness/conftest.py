import signal
import sys

import pytest

from tests.harness.project import Project

# A shell starts a background job with SIGINT ignored, which the commands under test would inherit.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def project(tmp_path):
    with Project(tmp_path) as made:
        yield made


@pytest.fixture
def inside(project, monkeypatch):
    """The project as this process's working folder, for tests that need no worker."""
    monkeypatch.chdir(project.folder)
    monkeypatch.setattr(sys, "path", list(sys.path))
    return project
