"""Copies of a real run with other results, and names that must stay text."""

import json
import shutil

SCRIPT, FORMULA = "<script>alert(1)</script> $x^{$", "=1+1"


def write_run(run, folder, result):
    folder.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(result, str):
        folder.with_name(f"{folder.name}.error.txt").write_text(result)
        return
    shutil.copytree(run.folder, folder)
    changes = result if isinstance(result, dict) else {"mean_delay_s": result}
    (folder / "summary.json").write_text(json.dumps({**run.summary, **changes}))
    if changes.get("gridlocked"):
        (folder / "manifest.json").write_text(json.dumps({**run.manifest, "status": "gridlocked"}))
