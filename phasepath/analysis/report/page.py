"""Writing sections out as one HTML file that needs no other."""

import base64
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from phasepath.analysis import figures
from phasepath.analysis.conclusion import conclude
from phasepath.analysis.design import FIGURES, REPORT
from phasepath.analysis.figures.style import fix_layout, styled
from phasepath.analysis.replay.report_links import replay_links
from phasepath.analysis.report.parts import ReportCommand, ReportFigure, ReportPart, ReportSection
from phasepath.analysis.report.sections import SECTIONS
from phasepath.analysis.study_results import StudyResults
from phasepath.analysis.wording import Conclusion
from phasepath.files.own_files import OwnFiles
from phasepath.plurals import counted
from phasepath.version import __version__


@dataclass(frozen=True)
class Page:
    """The content of a report's page."""

    title: str
    subtitle: str
    conclusion: Conclusion
    sections: Iterable[ReportSection]
    notes: Sequence[str]
    """On the method, at the foot."""


def write_report(study: StudyResults) -> Path:
    design, seeds = study.design, study.runs["seed"].nunique()
    size = f"{counted(len(design.variants), 'variant')} × {counted(seeds, 'seed')}"
    sentences = [design.description.rstrip("."), "One run" if study.is_single_run else size]
    if design.warmup_s:
        sentences.append(f"The first {design.warmup_s:g} s are left out")
    notes = [
        "Delay is the time lost against free driving plus the wait to enter the network. It is "
        "averaged over every vehicle that was due, whether it arrived, is stuck or never got in.",
        "All strategies meet the same vehicles for a given seed. Intervals are Student's t over "
        "seeds. Differences from the baseline are paired by seed, with Bonferroni's correction "
        "within each condition and measure.",
        f"The tables are beside this file as CSV, and the figures in {FIGURES}/ as PDF and PNG.",
    ]
    study.files.check_way(report_files(figures.BY_NAME))
    study.files.remove(set(report_files(figures.BY_NAME)) - {REPORT})
    subtitle = ". ".join(filter(None, sentences)) + "."
    sections = (section(study) for section in SECTIONS)
    return write_page(study.files, Page(design.name, subtitle, conclude(study), sections, notes))


def report_files(figure_names: Iterable[str]) -> list[str]:
    """The paths, within its folder, of a report that may have these figures."""
    pictures = (f"{FIGURES}/{name}.{kind}" for name in figure_names for kind in ("png", "pdf"))
    return [REPORT, *pictures]


def write_page(own: OwnFiles, page: Page) -> Path:
    """Write `report.html`, and each of its figures as files."""
    sections, images = [], {}
    with styled():
        for section in page.sections:
            parts = [part for part in section.parts if _has_content(part)]
            if not all(isinstance(part, str) for part in parts):
                sections.append(replace(section, parts=parts))
            for part in parts:
                if isinstance(part, ReportFigure) and part.figure:
                    images[part.name] = _save(part.figure, own, part.name)
    environment = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    html = environment.get_template("page.html").render(
        page=page,
        sections=sections,
        images=images,
        replay=replay_links(own.folder),
        version=__version__,
    )
    with own.writing(REPORT) as file:
        file.write_text(html, encoding="utf-8")
    return own.folder / REPORT


def _has_content(part: ReportPart) -> bool:
    if isinstance(part, str | ReportCommand):
        return bool(part)
    return bool(part.figure if isinstance(part, ReportFigure) else part.rows)


def _save(figure: Figure, own: OwnFiles, name: str) -> str:
    """Save a figure as PNG and PDF, and return the PNG in base64 for the page."""
    fix_layout(figure)
    figure.savefig(png := io.BytesIO(), format="png")
    with own.writing(f"{FIGURES}/{name}.png") as file:
        file.write_bytes(png.getvalue())
    with own.writing(f"{FIGURES}/{name}.pdf") as file:
        figure.savefig(file, format="pdf", metadata={"CreationDate": None})
    return base64.b64encode(png.getvalue()).decode()
