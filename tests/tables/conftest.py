import pytest

from consistgame import import_table


@pytest.fixture
def table(tmp_path):
    """Import bytes, or text in which " / " ends a row."""

    def run(content, **options):
        raw = content.replace(" / ", "\n").encode() if isinstance(content, str) else content
        (tmp_path / "table").write_bytes(raw)
        return import_table(tmp_path / "table", **options)

    return run
