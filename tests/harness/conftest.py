import sys

import pytest

from tests.harness.project import Project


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
