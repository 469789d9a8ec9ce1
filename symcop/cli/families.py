"""symcop families"""

import json

from symcop.cli.options import Format, FormatOption, OutputOption, results_to


def families(style: FormatOption = Format.text, output: OutputOption = None) -> None:
    """List the families: each is an inverse generator and a domain."""
    from symcop.generators.families import FAMILIES
    from symcop.reports.documents import document

    with results_to(output):
        if style is Format.json:
            rows = [{"name": f.name, "alias": f.alias, "phi": f.phi, "where": f.where} for f in FAMILIES]
            print(json.dumps({"format": 1, "families": rows}, indent=2))
        elif style is Format.latex:
            print(document([entry.name for entry in FAMILIES], quantities=["phi"]))
        else:
            width = max(len(entry.phi) for entry in FAMILIES)
            for entry in FAMILIES:
                name = entry.name + (f" ({entry.alias})" if entry.alias else "")
                print(f"{name:18} phi(t) = {entry.phi:{width}}  {entry.where or ''}".rstrip())
