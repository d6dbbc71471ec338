"""`report.html`. To add to it, write a function like those in `sections` and list it there."""
