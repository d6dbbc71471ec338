"""What marks a folder as a run, for those who write one and those who read it."""

MANIFEST = "manifest.json"
