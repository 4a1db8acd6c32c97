import warnings

import pytest

from gblib.tables import TableWarning, read_table


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file. What was warned of is in ``attrs["warned"]``."""

    def read(content, **options):
        file = content
        if isinstance(content, str | bytes):
            file = tmp_path / "export.csv"
            file.write_bytes(content.encode() if isinstance(content, str) else content)
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("error")
            warnings.simplefilter("always", TableWarning)
            frame = read_table(file, **options)
        frame.attrs["warned"] = " ".join(str(warning.message) for warning in warned)
        return frame

    return read
