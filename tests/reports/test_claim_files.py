from pathlib import Path

import pytest

import symcop as sc

EVERY_MODEL = Path(__file__).with_name("every_model.toml")
SMALL = """format = 1
[models.clayton]
psi = "(1 + x)^(-1/θ)"
where = "θ > 0"

[[claims]]
label = "équation 7"
model = "clayton"
quantity = "tau"
printed = '\\frac{\\theta}{\\theta + 2}'
"""


def loaded(tmp_path, content, encoding="utf-8"):
    (tmp_path / "paper.toml").write_bytes(content.encode(encoding))
    return sc.load_claims(tmp_path / "paper.toml")


@pytest.mark.slow
def test_format_1_describes_every_model():
    results = sc.verify_claims(sc.load_claims(EVERY_MODEL))
    assert len(results) == EVERY_MODEL.read_text().count("[[claims]]")
    assert [result.claim.label for result in results if not result.as_expected] == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_encodings_and_line_ends_read_alike(tmp_path, encoding, line_end):
    (claim,) = loaded(tmp_path, SMALL.replace("\n", line_end), encoding)
    assert (claim.label, str(claim.printed[0])) == ("équation 7", "tau = theta/(theta + 2)")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("'", '"', "single quotes"),
        ("'\\frac{\\theta}{\\theta + 2}'", '"\\left(1\\right)"', "single quotes"),
        ("printed", "printd", "Did you mean printed"),
        ("psi", "pis", "Did you mean psi"),
        ('model = "clayton"', 'model = "clyton"', "Did you mean clayton"),
        ('"tau"', '"kendal"', "Did you mean kendall"),
        ("theta + 2", "alpha + 2", "Unknown symbol alpha"),
        ("format = 1", "format = 2", "reads format 1"),
        ("format = 1", "", "names no format"),
        ("where", "dim = 'three'\nwhere", "whole number"),
        ("where", "dim = 100000\nwhere", "dim must be"),
        ("where", "pickands = 1\nd1 = 'x/2'\nwhere", "different models"),
        ("where", "children = [0, 'clayton']\nwhere", "built from itself"),
        ("where", "set = {theta = -1}\nwhere", "outside the domain"),
        ("where", "set = {thetta = 1}\nwhere", "Did you mean theta"),
        ("(1 + x)", "(9^9^9 + x)", "too large|limit"),
        ("(1 + x)", "__import__('os').getcwd()", "paper.toml"),
        pytest.param("format = 1", "format = 1\na = " + "[" * 20000, "nested too deeply", id="brackets"),
        pytest.param("format = 1", "format = 1\n#" + " " * 2_000_000, "larger than", id="size"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, old, new, words):
    with pytest.raises(sc.SymcopError, match=words):
        loaded(tmp_path, SMALL.replace(old, new))


def test_a_folder_imports_only_the_modules_that_its_index_lists(tmp_path):
    module = "import symcop as sc\nTITLE = 'Mine'\nCLAIMS = [sc.claim('{}', printed='1 < 2')]"
    for name in ("listed", "unlisted"):
        (tmp_path / f"{name}.py").write_text(module.format(name))
    (tmp_path / "claims.toml").write_text("format = 1\nmodules = ['listed']")
    (tmp_path / "other.toml").write_text("format = 1\nmodules = ['unlisted']")
    assert [(claim.label, claim.source) for claim in sc.load_claims(tmp_path)] == [("listed", "Mine")]
    with pytest.raises(sc.SymcopError, match="holds no claims"):
        sc.load_claims(tmp_path / "claims.toml")
