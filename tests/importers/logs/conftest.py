from itertools import count

import pytest


@pytest.fixture
def write(tmp_path):
    """Saves text or bytes under a new name that says nothing of the format."""
    numbers = count()

    def save(content):
        path = tmp_path / f"log{next(numbers)}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
