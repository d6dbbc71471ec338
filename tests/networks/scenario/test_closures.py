import pytest

from phasepath import InputError
from phasepath.networks.scenario.closures import read_closures

CLOSED = """<additional><rerouter id="r" edges="a">
    <interval begin="10" end="20"><closingReroute id="b" allow="bus"/></interval>
</rerouter></additional>"""


def test_a_closure_in_an_included_file_bars_its_classes_for_its_interval(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "all.xml").write_text('<additional><include href="parts/a.xml"/></additional>')
    (tmp_path / "parts" / "a.xml").write_text('<additional><include href="b.xml"/></additional>')
    (tmp_path / "parts" / "b.xml").write_text(CLOSED)
    (closure,) = read_closures([tmp_path / "all.xml"])
    assert closure.link == "b"
    assert [time_s for time_s in (9, 10, 19, 20) if closure.bars("passenger", time_s)] == [10, 19]
    assert not closure.bars("bus", 15)


@pytest.mark.parametrize(
    ("element", "words"),
    [('<include href="all.xml"/>', "it includes itself"), ("<include/>", "has no href")],
)
def test_a_bad_include_is_named(element, words, tmp_path):
    (tmp_path / "all.xml").write_text(f"<additional>{element}</additional>")
    with pytest.raises(InputError, match=rf"all\.xml: .*{words}"):
        list(read_closures([tmp_path / "all.xml"]))
