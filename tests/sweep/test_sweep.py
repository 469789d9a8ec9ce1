"""Every instance, quantity and use. The outcome is a right result, or a refusal that names its cause.

The quick tests take a seeded slice. The slow ones take a larger one, which meets every instance and every quantity.
`-m sweep` takes all.
"""

import random

import pytest
from typesetting import faults, needs_tex

import symcop as sc
from sweep.cells import Cell, names_a_cause
from sweep.instances import INSTANCES
from sweep.laws import LAWS
from sweep.uses import USES
from symcop.copulas.model import Model
from symcop.copulas.models.common_shock.model import Lifetime
from symcop.reports.models import available

SEED = 1
BUDGET = 3  # a form is right whether it closes or not, and those that never close would spend all that they are given
CELLS = [Cell(instance, quantity) for instance in INSTANCES for quantity in instance.kind.quantities()]
CELLS += [Cell(instance, "margins[0]") for instance in INSTANCES if instance.kind is sc.CommonShock]  # a Lifetime's

pytestmark = pytest.mark.sweep


def covering(cells, *keys):
    """Few cells, among which each key takes all its values."""
    chosen, seen = [], set()
    for least in (len(keys), 1):
        for cell in random.Random(SEED).sample(cells, len(cells)):
            if len(new := {key(cell) for key in keys} - seen) >= least:
                chosen.append(cell)
                seen |= new
    return chosen


# A double integral, and an inverse that may hold inverses, can take minutes. The slices try them on the first instance.
COSTLY = ("rho", "inverse_conditional")
AFFORDABLE = [cell for cell in CELLS if cell.quantity not in COSTLY or cell.instance is INSTANCES[0]]
SLOW = covering(AFFORDABLE, lambda cell: cell.instance, lambda cell: cell.quantity)
PLAINEST = {instance.kind: instance for instance in reversed(INSTANCES)}.values()
QUICK = covering(
    [c for c in AFFORDABLE if c.instance in PLAINEST and c.quantity not in COSTLY], lambda c: c.instance.kind
)
SLOW += covering([cell for cell in CELLS if cell.quantity == "cdf"], lambda cell: cell.instance.kind)


def case(subject, use, instance, quick, slow):
    tier = [] if quick and use != "export_r" else [pytest.mark.slow if slow else pytest.mark.exhaustive]
    return pytest.param(subject, use, id=f"{subject}-{use}", marks=[pytest.mark.xdist_group(instance.name), *tier])


@pytest.fixture(autouse=True)
def small_budget():
    with sc.budget(BUDGET):
        yield


def right_or_refused(use, *arguments):
    try:
        use(*arguments)
    except sc.SymcopError as error:
        if not names_a_cause(error):
            raise


@pytest.mark.parametrize(
    ("cell", "use"), [case(cell, use, cell.instance, cell in QUICK, cell in SLOW) for cell in CELLS for use in USES]
)
def test_a_quantity(cell, use, tmp_path):
    right_or_refused(USES[use], cell, tmp_path)


@pytest.mark.parametrize(
    ("instance", "law"),
    [
        case(
            instance, law, instance, any(cell.instance is instance for cell in QUICK), law != "sampling_without_avx512"
        )
        for instance in INSTANCES
        for law in LAWS
    ],
)
def test_a_model(instance, law):
    right_or_refused(LAWS[law], instance.model)


@needs_tex
@pytest.mark.parametrize(
    ("instance", "steps"), [case(instance, True, instance, False, False) for instance in INSTANCES]
)
def test_a_models_document_typesets(instance, steps, tmp_path):
    formulas = available(instance.model, instance.kind.quantities())
    assert faults(sc.document(instance.model, quantities=formulas, steps=steps), tmp_path) == []


def test_every_model_has_instances():
    def concrete(kind):
        below = [found for sub in kind.__subclasses__() for found in concrete(sub)]
        return below + [kind] * (kind.__module__.startswith("symcop") and not kind.__abstractmethods__)

    assert set(concrete(Model)) == {Lifetime, *(instance.kind for instance in INSTANCES)}
