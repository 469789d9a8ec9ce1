"""Valid generators that are in no catalogue, as keyword arguments of `symcop.Generator`."""

GENERATORS = [
    # Trigonometric
    {"phi": "cot(pi*t/2)**theta", "where": "theta >= 1"},
    {"phi": "-log(sin(pi*t/2))"},
    {"phi": "1 - sin(pi*t/2)"},
    {"phi": "tan(theta*(1 - t))", "where": "0 < theta < 3/2"},
    {"phi": "-log(tan(pi*t/4))"},
    {"psi": "(1 - 2*atan(x)/pi)**theta", "where": "theta >= 1"},
    # Hyperbolic
    {"phi": "sinh(theta*(1 - t))", "where": "theta > 0"},
    {"psi": "1 - tanh(x**(1/theta))", "where": "theta >= 1"},
    {"psi": "1/cosh(sqrt(x))"},
    {"phi": "asinh(1/t - 1)"},
    # Mixtures
    {"psi": "p*exp(-x) + (1 - p)*exp(-a*x)", "where": "0 < p < 1, a > 1"},
    {"psi": "(exp(-x) + 1/(1 + x))/2"},
    {"psi": "((1 + x)**(-a) + (1 + x)**(-b))/2", "where": "a > 0, b > 0"},
    {"phi": "theta*(1/t - 1) - log(t)", "where": "theta > 0"},
    # Products
    {"psi": "exp(-a*x)/(1 + x)**b", "where": "a > 0, b > 0"},
    {"psi": "1/((1 + x)*(1 + a*x))", "where": "a > 1"},
    {"psi": "exp(-x - a*sqrt(x))", "where": "a > 0"},
    {"phi": "(1 - t)/t**theta", "where": "theta > 0"},
    # Tilted, psi(x + h)/psi(h)
    {"psi": "exp(h**(1/theta) - (x + h)**(1/theta))", "where": "theta >= 1, h > 0"},
    {"psi": "(1 + sqrt(h))/(1 + sqrt(x + h))", "where": "h > 0"},
    # Inner and outer powers
    {"phi": "(t**(-a) - t**a)**b", "where": "0 < a <= 1, b >= 1"},
    {"phi": "log((1 + t**a)/(2*t**a))**b", "where": "0 < a <= 1, b >= 1"},
    # Laplace transforms with no closed inverse
    {"psi": "(1 - exp(-x))/x"},
    {"psi": "log(1 + x)/x"},
    {"psi": "erfc(sqrt(x))"},
]
