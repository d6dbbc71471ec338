"""`phasepath list`."""

_TITLES = {
    "controller": "Controllers (--controller)",
    "router": "Routers (--routing)",
    "algorithm": "Timing algorithms (--algorithm)",
    "experiment": "Experiments",
}


def list_all() -> None:
    """List the controllers, routers, timing algorithms and bundled experiments."""
    from phasepath.plugin_catalog import entries

    found = list(entries())
    width = max(len(entry.name) for entry in found) + 2
    sections = {kind: [title] for kind, title in _TITLES.items()}
    for kind, name, description, parameters in found:
        sections[kind].append(f"  {name:<{width}}{description}")
        if parameters:
            defaults = (k if v is ... or v is None else f"{k}={v}" for k, v in parameters.items())
            sections[kind].append(f"  {'':<{width}}  {', '.join(defaults)}")
    print("\n\n".join("\n".join(lines) for lines in sections.values()))
