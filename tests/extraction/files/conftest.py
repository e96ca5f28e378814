import pytest

from extraction.files.mapping import ImportMapping
from extraction.files.read import read_sweep
from tests.extraction.files.truth import save


@pytest.fixture
def read(tmp_path):
    """Save one file's content, or {name: content}, and read it. Other keywords are a mapping's."""

    def run(files, device=None, settings=None, *, saved_as="utf-8", **mapping):
        named = files if isinstance(files, dict) else {"data.csv": files}
        paths = save(tmp_path, named, saved_as)
        return read_sweep(paths, device=device, settings=settings, mapping=ImportMapping(**mapping))

    return run
