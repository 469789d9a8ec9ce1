"""symcop families"""

import json

from symcop.cli.options import Format, FormatOption


def families(output: FormatOption = Format.text) -> None:
    """List the families: each is an inverse generator and a domain."""
    from symcop.generators.families import FAMILIES
    from symcop.notation.layout import display
    from symcop.notation.reading import read, read_conditions

    if output is Format.json:
        rows = [{"name": f.name, "alias": f.alias, "phi": f.phi, "where": f.where} for f in FAMILIES]
        print(json.dumps({"format": 1, "families": rows}, indent=2))
        return
    width = max(len(entry.phi) for entry in FAMILIES)
    for entry in FAMILIES:
        name = entry.name + (f" ({entry.alias})" if entry.alias else "")
        if output is Format.latex:
            print(f"% {name}\n" + display(r"\varphi(t)", read(entry.phi), read_conditions(entry.where)))
        else:
            print(f"{name:18} phi(t) = {entry.phi:{width}}  {entry.where or ''}".rstrip())
