"""One block that four flows drive three sides of, clockwise, so that its queues close a cycle."""

RING = ["1-2", "2-4", "4-3", "3-1"]
_ENDS = [("W1-1", "3-W3"), ("N2-2", "1-N1"), ("E4-4", "2-E2"), ("S3-3", "4-S4")]


def ring(folder, period_s=3, until_s=240):
    """The experiment's file."""
    flows = (
        f'<flow id="f{n}" end="{until_s}" period="{period_s}">'
        f'<route edges="{first} {" ".join((RING * 2)[n : n + 3])} {last}"/></flow>'
        for n, (first, last) in enumerate(_ENDS)
    )
    (folder / "ring.rou.xml").write_text(f"<routes>{''.join(flows)}</routes>")
    plan = "grid = { columns = 2, rows = 2, block_m = 80, approach_m = 100 }"
    (folder / "ring.toml").write_text(plan)
    (folder / "experiment.toml").write_text(
        'scenario = { streets = "ring.toml", routes = "ring.rou.xml" }\n'
        "simulation = { end_s = 1500, teleport_s = -1, gridlock_s = 200 }"
    )
    return folder / "experiment.toml"
