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

# Written down after the rules that close the list above.
LATER_GENERATORS = [
    {"phi": "cos(pi*t/2)/t"},
    {"phi": "acos(t)**theta", "where": "theta >= 2"},
    {"phi": "1/sin(pi*t/2)**theta - 1", "where": "theta > 0"},
    {"phi": "atan(1/t) - pi/4"},
    {"phi": "coth(theta*t) - coth(theta)", "where": "theta > 0"},
    {"phi": "-log(tanh(theta*t)/tanh(theta))", "where": "theta > 0"},
    {"phi": "acosh(1/t)**2"},
    {"psi": "1/(1 + sinh(x))"},
    {"psi": "exp(-theta*asinh(x))", "where": "theta > 0"},
    {"psi": "(1 + sqrt(x))*exp(-sqrt(x))"},
    {"psi": "p/(1 + x) + (1 - p)/(1 + x)**2", "where": "0 < p < 1"},
    {"psi": "(exp(-x) + exp(-sqrt(x)))/2"},
    {"phi": "(1 - t)*(1 - log(t))"},
    {"phi": "-log(t)/t**theta", "where": "theta > 0"},
    {"phi": "t**(-a) - t**b", "where": "a > 0, 0 < b <= 1"},
    {"phi": "1 - t + t*log(t)"},
    {"psi": "exp(a*(1/(1 + x) - 1))/(1 + x)", "where": "a > 0"},
    {"psi": "exp(a*(1 - sqrt(1 + 2*x)))/sqrt(1 + 2*x)", "where": "a > 0"},
    {"psi": "1/(1 + log(1 + x))**theta", "where": "theta > 0"},
    {"psi": "(1 + x - sqrt(x*(2 + x)))**theta", "where": "theta > 0"},
    {"psi": "log(1 + theta/(1 + x))/log(1 + theta)", "where": "theta > 0"},
    {"phi": "(exp(1 - t) - 1)**theta", "where": "theta >= 1"},
    {"phi": "log(1 + theta*(1/t - 1)**2)", "where": "0 < theta <= 1"},
    {"phi": "(1/sqrt(t) - 1)*(1/t + theta)", "where": "theta > 0"},
]
