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
        ('model = "clayton"', 'model = "CLAYTON"', "Did you mean clayton"),
        ("where", "children = [0, 'CLAYTON']\nwhere", "Did you mean clayton"),
        ('"tau"', '"ｔａｕ"', "Did you mean tau"),
        ("format = 1", "format = '1'", "no quotes"),
        ("printed", "PRINTED", "Did you mean printed"),
        ("format = 1", "Here is the file:\n```toml\nformat = 1", "between the code fences"),
        ('"tau"', '"kendal"', "Did you mean kendall"),
        ("theta + 2", "alpha + 2", "Unknown symbol alpha"),
        ("format = 1", "format = 2", "reads format 1"),
        ("format = 1", "", "names no format"),
        ("where", "dim = 'three'\nwhere", "whole number"),
        ("where", "dim = 100000\nwhere", "dim must be"),
        ("where", "pickands = 1\nd1 = 'x/2'\nwhere", "different models"),
        ("where", "children = [0, 'clayton']\nwhere", "built from itself: clayton -> clayton"),
        ("where", "set = {theta = -1}\nwhere", "outside the domain"),
        ("where", "set = {thetta = 1}\nwhere", "Did you mean theta"),
        ("(1 + x)", "(9^9^9 + x)", "too large|limit"),
        ("(1 + x)", "__import__('os').getcwd()", "paper.toml"),
        pytest.param("format = 1", "format = 1\na = " + "[" * 20000, "nested too deeply", id="brackets"),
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
    with pytest.warns(UserWarning, match=r"\(unlisted\) are not run"):
        assert [(claim.label, claim.source) for claim in sc.load_claims(tmp_path)] == [("listed", "Mine")]
    with pytest.warns(UserWarning, match="not run"), pytest.raises(sc.SymcopError, match="holds no claims"):
        sc.load_claims(tmp_path / "claims.toml")


@pytest.mark.parametrize("pasted", ["```toml\n{}```\n", "\n  ~~~~\n{}\n  ~~~~", "``` TOML\r\n{}"])
def test_a_code_fence_round_the_file_is_passed_over(tmp_path, pasted):
    (claim,) = loaded(tmp_path, pasted.format(SMALL))
    assert str(claim.printed[0]) == "tau = theta/(theta + 2)"


def with_models(lines):
    claim = '[[claims]]\nmodel = "m0"\nquantity = "cdf"\nprinted = 0'
    return "\n".join(["format = 1", "[models]", "g = {family = 'independence'}", *lines, claim])


def chain(links):
    return with_models(f"m{k} = {{generator = '{f'm{k + 1}' if k + 1 < links else 'g'}'}}" for k in range(links))


def tree(parts):
    """500 nodes of two coordinates each, with the 1,501st part and those after it as their generators."""
    sources = ["generator = 'g'"] * min(parts - 1500, 500) + ["family = 'independence'"] * 500
    nodes = [f"{{{sources[k]}, children = [{2 * k}, {2 * k + 1}]}}" for k in range(500)]
    top = "generator = 'g'" if parts > 2000 else "family = 'independence'"
    return with_models([f"m0 = {{{top}, children = [{', '.join(nodes)}], pair = [0, 1]}}"])


@pytest.mark.parametrize(
    ("written", "limit", "words"),
    [
        (chain, 100, "over 100 deep"),
        (tree, 2000, "more than 2,000 parts"),
        (lambda size: SMALL + "#" * (size - len(SMALL.encode())), 2_000_000, "larger than 2,000,000 bytes"),
    ],
    ids=["chain", "parts", "bytes"],
)
def test_a_file_is_read_up_to_each_limit(tmp_path, written, limit, words):
    assert len(loaded(tmp_path, written(limit))) == 1
    with pytest.raises(sc.SymcopError, match=words):
        loaded(tmp_path, written(limit + 1))


def test_a_long_chain_is_refused_for_its_depth(tmp_path):
    with pytest.raises(sc.SymcopError, match="over 100 deep"):
        loaded(tmp_path, chain(1990))


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("generator = {family = 'independence', dim = 3}", "dim of a model under generator"),
        ("family = 'independence', variable = 'y'", "variable has no effect"),
        ("family = 'gumbel', theta = 3, set = {theta = 1}", "theta is fixed twice"),
    ],
)
def test_a_key_with_no_effect_is_pointed_out(tmp_path, model, words):
    with pytest.warns(UserWarning, match=words):
        loaded(tmp_path, with_models([f"m0 = {{{model}}}"]))


def test_a_models_condition_on_the_arguments_reaches_its_claims(tmp_path):
    (claim,) = loaded(tmp_path, with_models(["m0 = {generator = 'g', where = 'u < v'}"]))
    assert str(claim.printed[0]) == "cdf = 0, for u < v"
