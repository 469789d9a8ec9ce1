"""Where parameters may lie: domains, their triangular form, sign proofs and test points."""
