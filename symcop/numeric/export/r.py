"""Base R, vectorised."""

import ast

from symcop.numeric.export import printing, runtime
from symcop.numeric.export.printing import ATOM, SUPPORT, Printed, Translator
from symcop.numeric.export.python import Listing

PRIMITIVES = {
    "_first_case": """# At each valid point, the first case that applies and gives a number.
.w_first_case <- function(inputs, block, valid, ...) {
  n <- .w_length(inputs)
  values <- rep(NaN, n)
  for (case in list(...)) {
    points <- which(rep_len(valid & case[[1]], n) & is.na(values))
    if (is.function(case[[2]])) {
      for (part in split(points, ceiling(seq_along(points) / block))) {
        values[part] <- suppressWarnings(do.call(case[[2]], lapply(inputs, `[`, part)))
      }
    } else {
      values[points] <- rep_len(case[[2]], n)[points]
    }
  }
  values
}""",
    "_length": """.w_length <- function(vectors) if (any(lengths(vectors) == 0)) 0 else max(1, lengths(vectors))""",
    "_where": """# As ifelse, but as long as the longest operand, and with NA for false.
.w_where <- function(condition, yes, no) {
  n <- max(length(condition), length(yes), length(no))
  value <- rep_len(no, n)
  points <- which(rep_len(condition, n))
  value[points] <- rep_len(yes, n)[points]
  value
}""",
    "_erf": """.w_erf <- function(x) {
  .w_where(abs(x) < 1e-8, 1.1283791670955126 * x, sign(x) * stats::pgamma(x * x, 0.5))
}""",
    "_erfc": """.w_erfc <- function(x) 2 * stats::pnorm(-x * sqrt(2))""",
    "_Wide": """# The number (m + low +- error) * 2**e, where low is what rounding took from m.
.w_Wide <- function(m, low, e, error) {
  x <- list(m = m, low = low, e = e, error = error)
  class(x) <- "symcop_wide"
  x
}

Ops.symcop_wide <- function(a, b) {
  if (missing(b)) return(.w_neg(a))
  switch(.Generic, "+" = .w_add(a, b), "-" = .w_sub(a, b), "*" = .w_mul(a, b), "/" = .w_div(a, b))
}""",
    "_exponent_of": """.w_exponent_of <- function(x) {
  e <- floor(log2(x)) + 1
  e[!is.finite(e)] <- 0
  e
}""",
    "_shifted": """# x * 2**e, in steps that do not overflow by themselves.
.w_shifted <- function(x, e) {
  e <- pmax.int(pmin.int(e, 2200), -2200)
  third <- 2^trunc(e / 3)
  x * third * third * 2^(e - 2 * trunc(e / 3))
}""",
    "_node_sum": """# The terms at first, first + step, ... up to 5, added up.
.w_node_sum <- function(f, given, lower, upper, first, step) {
  n <- max(lengths(unlist(c(given, list(lower, upper)), recursive = FALSE)))
  terms <- .w_term(f, given, lower, upper, rep(seq(first, 5, step), each = n))
  e <- apply(matrix(terms$e, n), 1, max)
  total <- function(x) rowSums(matrix(.w_shifted(x, terms$e - e), n))
  .w_scaled(total(terms$m), 0, e, total(terms$error + 4 * .w_EPS * abs(terms$m)))
}""",
}


def source(listing: Listing) -> str:
    known, translator = printing.definitions(runtime), _R()
    own = "\n\n".join([translator.main(listing), *map(translator.definition, listing.functions.values())])
    names = dict.fromkeys([*PRIMITIVES, *known])
    helpers = printing.needed(
        own, names, translator.name, lambda n: PRIMITIVES.get(n) or translator.definition(known[n])
    )
    return "\n\n".join([own, f"# {SUPPORT}", *helpers.values()]) + "\n"


class _R(Translator):
    indent, comment, prefix = "  ", "#", ".w_"
    constants = {
        "where": ".w_where", "erf": ".w_erf", "erfc": ".w_erfc", "gammaln": "lgamma", "rint": "round",
        "maximum": "pmax", "minimum": "pmin", "isnan": "is.na", "isinf": "is.infinite",
        "inf": "Inf", "nan": "NaN", "pi": "3.141592653589793",
    }  # fmt: skip

    def printed(self, node: ast.expr) -> Printed:
        match node:
            case ast.Constant(value=value):
                return repr(value), ATOM
            case ast.Attribute(value=value, attr="m" | "low" | "e" | "error" as field):
                return f"{self.text(value, ATOM)}${field}", ATOM
            case ast.Subscript(slice=ast.Constant(value=int(index))):
                return f"given[[{index + 1}]]", ATOM
            case ast.List(elts=parts):
                return f"list({', '.join(map(self.text, parts))})", ATOM
            case ast.Call(func=ast.Attribute(attr="power"), args=[base, exponent]):
                return f"{self.text(base, ATOM)}^{self.text(exponent, ATOM)}", ATOM - 1
            case ast.Call(func=ast.Attribute(attr="fmax" | "fmin" as name), args=[a, b]):
                return f"p{name[1:]}.int({self.text(a)}, {self.text(b)}, na.rm = TRUE)", ATOM
        return super().printed(node)

    def loop(self, times: int) -> str:
        return f"for (pass in 1:{times})"

    def statement(self, node: ast.stmt) -> str:
        match node:
            case ast.Assign(targets=[target], value=value):
                return f"{self.text(target)} <- {self.text(value)}"
            case ast.Return(value=ast.expr() as value):
                return self.text(value)
            case ast.If(test=test, body=[ast.Break()]):
                return f"if (isTRUE({self.text(test)})) break"
        raise NotImplementedError(ast.dump(node))

    def definition(self, node: ast.stmt) -> str:
        if not isinstance(node, ast.FunctionDef):
            return self.statement(node)
        head = f"{self.name(node.name)} <- function({', '.join(part.arg for part in node.args.args)}) {{"
        return "\n".join([*self.remark(node), head, *self.block(node.body), "}"])

    def main(self, listing: Listing) -> str:
        inputs = ", ".join(listing.inputs)
        lines = [f"{listing.name} <- function({inputs}) {{"]
        if inputs:
            lines.append(f"  .n <- .w_length(list({inputs}))")
            lines += [f"  {name} <- rep_len(as.double({name}), .n)" for name in listing.inputs]
        parts = [f"list({inputs})", str(listing.block), self.all_of(listing.valid, 6) if listing.valid else "TRUE"]
        for branch in listing.branches:
            value = self.name(branch.value) if isinstance(branch.value, str) else self.text(branch.value)
            parts.append(f"list({self.all_of(branch.tests, 9) if branch.tests else 'TRUE'}, {value})")
        return "\n".join([*lines, "  .w_first_case(", ",\n".join(f"    {part}" for part in parts), "  )", "}"])
