import re
import runpy
from pathlib import Path

import pytest
from typesetting import faults, needs_tex

import symcop as sc

DERIVATIONS = Path(__file__).parents[1] / "derivations"
PAPERS = ("marshall_olkin", "common_shock", "matrix_tilted", "compound")

pytestmark = pytest.mark.slow
one_run = pytest.mark.xdist_group("papers")


@pytest.fixture(scope="module")
def results():
    return sc.verify_claims(sc.load_claims(DERIVATIONS))


@one_run
def test_every_claim_gets_its_expected_verdict(results):
    assert len({result.claim.label for result in results}) == len(results) >= 130
    assert [(r.claim.label, r.verdict, r.correction) for r in results if not r.as_expected] == []


@one_run
def test_the_errata_are_current(results):
    script = runpy.run_path(str(DERIVATIONS / "errata.py"))
    assert script["errata"](results) == script["PAGE"].read_text(encoding="utf-8"), "Run derivations/errata.py"


@one_run
@needs_tex
def test_each_papers_report_typesets(results, tmp_path):
    sources = {result.claim.source for result in results}
    assert len(sources) == len(PAPERS)
    for source in sorted(sources):
        assert faults(sc.document([r for r in results if r.claim.source == source]), tmp_path) == []


@pytest.mark.parametrize("paper", PAPERS)
def test_each_module_prints_its_general_theorems(paper, capsys):
    runpy.run_path(str(DERIVATIONS / f"{paper}.py"), run_name="__main__")
    assert re.search(r"tau = .*Integral", capsys.readouterr().out)
