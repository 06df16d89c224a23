from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


def _reference_data(name):
    folder = ROOT.parent / "shared" / "data" / name
    if not folder.is_dir():
        pytest.skip(f"the {name} reference data is not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def public_data():
    """Real captures and logs made by other people, which the project may not carry."""
    return _reference_data("public")


@pytest.fixture(scope="session")
def simulated_data():
    """The full set of ns-3 captures and channels."""
    return _reference_data("simulated")
