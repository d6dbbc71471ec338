import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phasepath.errors import InputError
from phasepath.files.toml import load
from phasepath.networks.streets.blocks import read_blocks
from phasepath.networks.streets.lanes import approach
from phasepath.networks.streets.schema import StreetPlan


def sections(*directions):
    keys = {
        "lanes": st.integers(1, 4),
        "turn_lane": st.booleans(),
        "one_way": st.sampled_from([None, *directions]),
    }
    return st.fixed_dictionaries(keys)


@settings(max_examples=40)
@given(st.integers(1, 3), st.integers(1, 3), sections("east", "west"), sections("north", "south"))
def test_a_grid_has_all_its_blocks_and_no_lane_leads_nowhere(columns, rows, across, down):
    grid = {"columns": columns, "rows": rows, "east_west": across, "north_south": down}
    blocks = read_blocks(StreetPlan.model_validate({"grid": grid}), "plan")
    ways = [1 if section["one_way"] else 2 for section in (across, down)]
    assert len(list(blocks)) == ways[0] * rows * (columns + 1) + ways[1] * columns * (rows + 1)
    for found in (approach(block, blocks) for block in blocks if block.end.isdigit()):
        lanes = found.block.street.lanes + found.has_turn_lane
        assert {lane for way in found.exits for lane, _ in way.lanes} == set(range(lanes))
        assert all(lane < way.to.street.lanes for way in found.exits for _, lane in way.lanes)


def test_a_faulty_bend_is_explained_as_a_position(tmp_path):
    (tmp_path / "plan.toml").write_text('streets.through = ["a", [1, 2, 3], "b"]')
    with pytest.raises(InputError, match=r"through\[2\]: write a position as \[x, y\]"):
        load(StreetPlan, tmp_path / "plan.toml")
