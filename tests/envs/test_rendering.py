import numpy as np
import pytest

from phasepath.envs import SignalEnv
from tests.runs import flow, scenario

GREEN, RED, QUEUED = (0x00, 0xD2, 0x6A), (0xF5, 0x38, 0x2E), (0x56, 0xB4, 0xE9)


def pixels(frame, colour):
    """The columns and rows of the pixels of a colour, counted from the middle."""
    rows, columns = np.nonzero((frame == colour).all(axis=2))
    return columns - frame.shape[1] / 2, rows - frame.shape[0] / 2


def test_the_last_frame_shows_a_queue_in_the_west_before_a_red_light(tmp_path):
    config = scenario(tmp_path, flow("east", "left0A0", "A0right0", 5), end=40)
    with SignalEnv(config, decision_s=40, render_mode="rgb_array", debug=True) as env:
        env.reset()
        empty = env.render()
        assert env.step(0)[3]
        frame = env.render()
    assert (frame.dtype, frame.shape, empty.shape) == (np.uint8, (960, 960, 3), (960, 960, 3))
    assert len(pixels(empty, QUEUED)[0]) == 0
    east, south = pixels(frame, QUEUED)
    assert east.max() < 0 < south.min()  # They drive on the right.
    red_east, red_south = np.abs(pixels(frame, RED))
    assert (red_east > red_south).all()
    green_east, green_south = np.abs(pixels(frame, GREEN))
    assert green_south.mean() > green_east.mean()


def test_without_a_render_mode_it_warns(cross):
    with SignalEnv(cross, debug=True) as env, pytest.warns(UserWarning, match="rgb_array"):
        assert env.render() is None
