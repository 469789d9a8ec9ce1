import symcop as sc

TITLE = "An appendix"
CLAIMS = [sc.claim("in code", "abs(a)", printed="a", where="a > 0")]
