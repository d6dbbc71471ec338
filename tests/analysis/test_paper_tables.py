"""The table of means as Markdown and LaTeX."""

from html import escape

import markdown
import pytest
from scipy import stats

HARD = r"a|b <i>x</i> *y* _z_ `c` [d](e) \f & 5% #1 $g^{h}~"


def test_each_cell_has_the_mean_and_half_of_students_interval(study_of):
    delays = {("a", 1): [20, 22, 27], ("b", 1): [30, 31, 32], ("a", 2): [90, "No.", 92]}
    study = study_of(delays | {("b", 2): [{"gridlocked": True, "mean_delay_s": 2000}] * 3})
    half = stats.t.ppf(0.975, 2) * stats.sem([20, 22, 27])
    assert study.to_markdown().splitlines()[2:] == [
        "| Scenario | a | b |",
        "| :-- | --: | --: |",
        f"| demand ×1 | **23.0 ± {half:.1f}** | 31.0 ± 2.5 |",
        "| demand ×2 | 91.0 ± 12.7‡ | **2,000 ± 0†** |",
    ]
    assert (
        rf"demand $\times$1 & \textbf{{23.0 $\pm$ {half:.1f}}} & 31.0 $\pm$ 2.5 \\"
        in study.to_latex()
    )
    assert study.to_latex("mean_co2_g").isascii()


def test_a_users_text_stays_text(study_of):
    study = study_of({HARD: [1], "max_pressure": [2]})
    page = markdown.markdown(study.to_markdown(), extensions=["tables"])
    assert f">{escape(HARD)}</th>" in page.replace("&#36;", "$").replace("&#126;", "~")
    assert "<script>" not in page
    assert (
        r"Scenario & a\textbar{}b \textless{}i\textgreater{}x\textless{}/i\textgreater{} {*}y{*} "
        r"\_z\_ \textasciigrave{}c\textasciigrave{} {[}d{]}(e) \textbackslash{}f \& 5\% \#1 "
        r"\$g\textasciicircum{}\{h\}\textasciitilde{} & max\_pressure \\"
    ) in study.to_latex()


@pytest.mark.parametrize("name", ["comparison.md", "comparison.tex"])
def test_a_users_file_of_the_same_name_is_kept(study_of, name, capsys):
    study = study_of({"a": [1]})
    (study.folder / name).write_text("mine")
    study.write_tables()
    assert (study.folder / name).read_text() == "mine"
    assert "is not replaced" in capsys.readouterr().err
    assert len(list(study.folder.glob("comparison.*"))) == 3
