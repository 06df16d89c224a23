import pytest

from tests.importers.builders import import_bytes
from tests.importers.capture.builders import pcap


@pytest.fixture
def read(tmp_path):
    """The busiest link among these packets."""
    return lambda packets, **options: import_bytes(tmp_path, pcap(packets, **options)).links[0]
