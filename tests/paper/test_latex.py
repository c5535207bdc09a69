import shutil
import subprocess

import pytest

from adaptive_misc.paper import latex

NAME = r"50% a_b & #1 {x} $y$ \input{none} ~^<> λ größe"


def test_special_characters_are_escaped():
    assert latex.text(r"a_b \x 5%") == r"a\_b \textbackslash{}x 5\%"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="no LaTeX")
@pytest.mark.parametrize("document", ["table.tex", "paper.tex"])
def test_a_table_of_odd_names_compiles_alone_and_in_a_document(tmp_path, document):
    latex.write_table(tmp_path / "table.tex", NAME, ["Name"], [[latex.text(NAME)], [latex.text("[1]")]], "l")
    (tmp_path / "paper.tex").write_text(r"\documentclass{article}\begin{document}\input{table}\end{document}")
    done = subprocess.run(["pdflatex", "-halt-on-error", document], cwd=tmp_path, capture_output=True, text=True)
    assert "Output written" in done.stdout
