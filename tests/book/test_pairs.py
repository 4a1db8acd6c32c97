"""A notebook's two files stay the same, and no edit is lost."""

import nbformat
import pytest


@pytest.fixture
def twin(tiny):
    assert tiny.gblib("pair", "--check") == 1
    assert tiny.gblib("pair") == tiny.gblib("pair", "--check") == 0
    return tiny.chapter / "01_gain.ipynb"


def ids(twin):
    return [cell.id for cell in nbformat.read(twin, 4).cells]


def test_an_edit_of_either_side_reaches_the_other(tiny, twin):
    before, source = ids(twin), (tiny.chapter / "01_gain.py").read_text()
    tiny.edit("GAIN = 2.1", "GAIN = 2.3", twin.name)
    assert tiny.gblib("pair", "--check") == 1
    assert "01_gain.ipynb was edited" in tiny.output
    assert "gblib pair" in tiny.output
    assert tiny.gblib("pair") == 0
    assert (tiny.chapter / "01_gain.py").read_text() == source.replace("2.1", "2.3")
    tiny.edit("# %% tags", "# %% [markdown]\n# More.\n\n# %% tags")
    tiny.edit("GAIN = 2.3", "GAIN = 2.4")
    assert tiny.gblib("pair") == 0
    assert "GAIN = 2.4" in twin.read_text()
    assert [ids(twin)[0], *ids(twin)[2:]] == before


def test_edits_of_both_sides_are_kept_until_one_is_chosen(tiny, twin):
    tiny.edit("GAIN = 2.1", "GAIN = 2.3", twin.name)
    tiny.edit("GAIN = 2.1", "GAIN = 2.10")
    assert tiny.gblib("pair") == 2
    assert "--keep" in tiny.output
    assert tiny.gblib("reproduce") == 0
    assert "warning: the .py file is what runs" in tiny.output
    assert "GAIN = 2.3" in twin.read_text()
    assert tiny.gblib("pair", "tiny/01_gain", "--keep", "ipynb") == 0
    assert "GAIN = 2.3" in (tiny.chapter / "01_gain.py").read_text()


def test_outputs_are_not_to_be_committed(tiny, twin):
    node, before = nbformat.read(twin, 4), twin.read_text()
    node.cells[-1].outputs = [nbformat.v4.new_output("stream", text="hello")]
    nbformat.write(node, twin)
    assert tiny.gblib("pair", "--check") == 1
    assert tiny.gblib("pair") == 0
    assert twin.read_text() == before
