import pytest

from orsbench.importers.options import ImportOptions
from orsbench.importers.read import read_links


@pytest.fixture
def load(tmp_path):
    """Imports text or bytes, and returns the busiest link."""

    def run(content, *columns, **options):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_links([path], ImportOptions(columns=columns, **options)).links[0]

    return run
