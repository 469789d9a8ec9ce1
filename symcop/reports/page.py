"""A document as it is written: paragraphs and equations that stay within the margins."""

import re
from collections.abc import Iterable, Mapping, Sequence
from textwrap import wrap

import sympy as sp

from symcop.core.functions import RECORDS
from symcop.formulas.comparison import Verdict
from symcop.formulas.definition import by_reference, side_latex, stated_ingredients
from symcop.notation import escape
from symcop.notation.write.latex import Names, conditions_latex, latex
from symcop.notation.write.lines import PAGE, display, width_of, with_comma

PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath}
\setlength{\textwidth}{6.5in}
\setlength{\oddsidemargin}{0pt}
\setlength{\textheight}{9in}
\setlength{\topmargin}{-0.5in}
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.6ex}
\allowdisplaybreaks
\begin{document}
\raggedright
"""
LONGEST_WORD = 36
LEGEND = {
    **{kind: record.legend for kind, record in RECORDS.items() if record.legend},
    sp.hyper: "${}_pF_q$ is the hypergeometric function",
    sp.EulerGamma: r"$\gamma_{\mathrm{E}}$ is Euler's constant",
}


class Page:
    def __init__(self, names: Names) -> None:
        self.names = names
        self.blocks: list[str] = []
        self.ingredients: Mapping[str, sp.Expr] = {}
        self.explained: set[str] = set()

    def heading(self, words: str, level: str = "subsection") -> None:
        self.blocks.append(f"\n\\{level}*{{{prose(words)}}}")

    def paragraph(self, source: str, lead: str = "") -> None:
        """LaTeX source, after a lead in bold that is plain text."""
        self.blocks.append("\n" + (rf"\textbf{{{prose(lead)}}} " if lead else "") + source)

    def shown(self, expr: sp.Basic) -> sp.Basic:
        """The expression with the model's functions by name. Its special functions join the legend."""
        self.explained |= {words for kind, words in LEGEND.items() if expr.has(kind)}
        return by_reference(expr, self.ingredients)

    def math(self, expr: sp.Basic) -> str:
        return latex(self.shown(expr), self.names)

    def inline(self, expr: sp.Basic) -> str | None:
        """The expression within a sentence, if it is short enough to stand there."""
        shown = self.math(expr)
        return f"${shown}$" if width_of(shown) < PAGE / 2 and r"\begin" not in shown else None

    def equation(
        self, lhs: str, expr: sp.Basic, conditions: Iterable[sp.Basic] = (), ending: str = "", names: Names = None
    ) -> None:
        expr, names = self.shown(expr), {**(self.names or {}), **(names or {})}
        reserved = [side_latex(side, names) for side in self.ingredients]
        self.blocks.append(display(lhs, expr, conditions, names, reserved=reserved, ending=ending))

    def model(self, ingredients: Mapping[str, sp.Expr], conditions: Iterable[sp.Basic]) -> None:
        """The functions behind a model, which later equations may then name. Numbers share one line."""
        self.ingredients, conditions = ingredients, list(conditions)
        shown = stated_ingredients(ingredients)
        rows = [f"{side_latex(side, self.names)} = {self.math(expr)}" for side, expr in shown.items()]
        rows += filter(None, [conditions_latex(conditions, self.names)])
        if max(map(width_of, rows), default=PAGE) < PAGE - 10:
            self.blocks.append("\\begin{gather*}\n" + " \\\\\n".join(_packed(rows)) + "\n\\end{gather*}")
            return
        for index, (side, expr) in enumerate(shown.items(), start=1):
            self.equation(side_latex(side, self.names), expr, conditions if index == len(shown) else ())

    def small(self, words: str) -> None:
        """A remark that goes on from the equation before it."""
        self.blocks.append(rf"{{\small {prose(words)}\par}}")

    def verdict(self, verdict: Verdict) -> None:
        routes = "; ".join(map(str, verdict.routes))
        self.small(
            " ".join(
                filter(None, [f"{verdict.status.capitalize()}.", routes and f"Compared with {routes}.", verdict.note])
            )
        )

    def source(self, title: str) -> str:
        legend = [words for words in LEGEND.values() if words in self.explained]
        closing = [f"\n\\medskip\n\\textbf{{Notation.}} {'; '.join(legend)}."] if legend else []
        heading = rf"\begin{{center}}\Large\bfseries {prose(title)}\end{{center}}"
        return PREAMBLE + "\n".join([heading, *self.blocks, *closing, "\\end{document}\n"])


def prose(words: str, longest: int = LONGEST_WORD) -> str:
    """Plain text as LaTeX that prints it as it stands. A very long word may break anywhere."""
    broken = (wrap(word, longest // 3) if len(word) > longest else [word] for word in words.split())
    return " ".join(r"\allowbreak{}".join(map(escape, pieces)) for pieces in broken)


def sentence(words: str) -> str:
    return words[:1].upper() + words[1:] + "." * (not re.search(r"[.!?]$", words))


def _packed(rows: Sequence[str]) -> list[str]:
    lines: list[str] = []
    for row in [*map(with_comma, rows[:-1]), rows[-1]]:
        if lines and width_of(joined := rf"{lines[-1]} \qquad {row}") < PAGE - 10:
            lines[-1] = joined
        else:
            lines.append(row)
    return lines
