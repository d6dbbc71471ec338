import gzip

import pytest

from phasepath import InputError
from tests.runs import CROSS_TRAFFIC, flow, run_here, scenario

PADDED = gzip.compress(b"<routes>" + b" " * 20_000_000 + b"</routes>")  # 1,000 times smaller.


@pytest.mark.parametrize("option", ["route-files", "additional-files", "weight-files", "include"])
def test_a_file_that_unpacks_to_a_thousand_times_its_size_is_refused(tmp_path, option):
    (file := tmp_path / "more.xml").write_bytes(PADDED)
    if option == "include":
        config = scenario(tmp_path, '<include href="more.xml"/>')
    else:
        config = scenario(tmp_path, CROSS_TRAFFIC)
    options = {} if option == "include" else {"simulation.sumo_options": {option: str(file)}}
    with pytest.raises(InputError, match=r"more\.xml: the gzip data expand more than 200 times"):
        run_here(config, tmp_path / "out", settings=options)


def test_packed_routes_run_unless_they_are_cut_short(tmp_path):
    config, routes = scenario(tmp_path, CROSS_TRAFFIC, end=20), tmp_path / "grid.rou.xml"
    routes.write_bytes(packed := gzip.compress(routes.read_bytes()))
    assert run_here(config, tmp_path / "out").summary["vehicles_due"] == 4 + 3 + 1
    routes.write_bytes(packed[:-20])
    with pytest.raises(InputError, match="damaged or cut short"):
        run_here(config, tmp_path / "cut")


@pytest.mark.parametrize("is_included", [False, True])
@pytest.mark.parametrize("name", ["mine.xml", None])
def test_a_devices_output_lands_in_the_runs_folder(tmp_path, monkeypatch, name, is_included):
    named = f'<param key="device.ssm.file" value="{name}"/>' if name else ""
    kind = f'<vType id="t"><param key="has.ssm.device" value="true"/>{named}</vType>'
    cars = flow("car", "left0A0", "A0right0", 5, more='type="t"')
    routes = '<include href="types.xml"/>' if is_included else kind
    config = scenario(city := tmp_path / "city", routes + cars, end=12)
    (city / "types.xml").write_text(f"<routes>{kind}</routes>")
    (city / "mine.xml").write_text("mine")
    monkeypatch.chdir(city)
    before = {file: file.read_bytes() for file in city.iterdir()}
    run = run_here(config, tmp_path / "out")
    assert {file: file.read_bytes() for file in city.iterdir()} == before
    assert "<SSMLog" in (run.folder / (name or "ssm.xml")).read_text()
    assert run.summary["vehicles_due"] == 3
