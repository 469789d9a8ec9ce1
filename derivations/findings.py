"""What docs/errata.md says of each refuted claim.

Each counterexample is worked out here from the paper's definitions, with SymPy and mpmath and without symcop. Its
function returns the numbers that its text shows as @name: `printed` follows from the paper, and `true` is the fact.
"""

from collections.abc import Callable
from dataclasses import dataclass

import mpmath
import sympy as sp
from sympy import Rational, exp, log, oo, sqrt

PAPERS = {
    "amo": "Mulinacci (preprint)",
    "shock": "Cherubini and Mulinacci (2021)",
    "tilted": "Hofert and Ziegel (2021)",
    "compound": "Kelner, Landsman and Makov (2021)",
}

t, u, v, x, y, z, theta = sp.symbols("t u v x y z theta", positive=True)
one, half = sp.S.One, sp.S.Half


@dataclass(frozen=True)
class Erratum:
    """One mistake, however many claims it refutes."""

    title: str
    place: str
    claims: tuple[str, ...]
    printed: str
    counterexample: str
    numbers: Callable[[], dict]
    correction: str


@dataclass(frozen=True)
class Unreadable:
    """A passage that fails as transcribed, where the transcription may be at fault."""

    place: str
    claims: tuple[str, ...]
    transcribed: str
    holds: str


def unused_distortion():
    A, B = z / 2, z / 2 + sp.Max(z - Rational(2, 3), 0) ** 2 / 2
    return {"least": (z + B).subs(z, Rational(2, 3)), "printed": A.subs(z, 1), "true": B.subs(z, 1)}


def piecewise_distortion():
    exponent = x + sp.Max(x / 4, 3 * x / 4 - half)
    A = exponent.subs(x, 1) / 2
    return {"first": exp(-exponent.subs(x, 1)), "A": A, "printed": exp(-4 * A), "true": exp(-exponent.subs(x, 2))}


def table_clayton():
    def gain(scale):
        G = 1 / sqrt(1 + scale * x)
        return 4 * sp.integrate(sp.factor(G.diff(x).subs(x, y + y**2) ** 2 * y * (1 + 2 * y)), (y, 0, oo))

    true, rescaled = sp.expand(half + gain(1)), half + gain(2)
    return {"exact": true, "true": true.evalf(5), "rescaled": rescaled, "printed": sp.Float("0.78539", 5)}


def archimedean_tau(phi):
    return 1 + 4 * sp.integrate(sp.simplify(phi / phi.diff(t)), (t, 0, 1))


def table_gumbel():
    true, printed = (archimedean_tau((-log(t)) ** Rational(value)) for value in ("1.8", "1.6"))
    return {"true": true, "decimal": true.evalf(3), "printed": printed.evalf(3)}


def linear_distortion():
    def edge(D_ik):
        return exp(-(sqrt(D_ik) + Rational(8, 2)))

    printed, true = Rational(8, 2), log(exp(-Rational(8, 2))) ** 2
    return {"linear": printed, "defined": true, "printed": edge(printed), "true": edge(true)}


def independent_shocks_tau():
    """Of three independent shocks at one rate. The copula is u*sqrt(v) where u < v, and symmetric."""
    C = u * sqrt(v)
    return 1 - 8 * sp.integrate(C.diff(u) * C.diff(v), (u, 0, v), (v, 0, 1))


def over_levels(width):
    return sp.integrate(t * width.subs(y, -log(t)), (t, 0, 1))


def signs_inside():
    integral = sp.integrate(one, (z, y / 2, (2 * y / 3) / 2))
    bracket, tau = y / 2 - integral, independent_shocks_tau()
    kendall = t - (1 - tau) * t * log(t)  # as for every extreme-value copula
    return {
        "bracket": bracket,
        "printed": (t - t * bracket).subs({t: exp(-1), y: 1}),
        "true": kendall.subs(t, exp(-1)),
        "printed_tau": 1 + half - 4 * over_levels(integral),
        "tau": tau,
    }


def signs_outside():
    integral, shares = sp.integrate(one, (z, y / 2, y / 3)), 2 * y / 3 - y
    printed = 1 - 4 * over_levels(2 * integral) - 4 * over_levels(shares)
    return {"integral": integral, "shares": shares, "printed": printed, "true": independent_shocks_tau()}


def negative_entry():
    a12, x1, x2 = -1, 0, 0
    first_branch = sp.Piecewise((1, sp.And(x2 <= 0, a12 * x2 >= x1)))
    share = sp.solveset(u + a12 * (1 - u) > x1, u, sp.Interval(0, 1)).measure
    return {"printed": first_branch, "true": share}


def infinite_mixture():
    integrand = (exp(2 * theta) - 1) / theta * exp(-theta)
    return {"printed": sp.S.Zero, "true": sp.limit(integrand, theta, 0), "end": sp.limit(integrand, theta, oo)}


def end_value():
    end = sp.limit((t ** (-theta) - 1).subs(theta, -y) / -y, t, 0)  # theta = -y
    return {"printed": end.subs(y, half), "true": sp.integrate(end, (y, 0, 1))}


def weighted_tau():
    phi, tau = (1 - t) / (1 + (theta - 1) * t), 1 - 2 * (theta + 2) / (3 * theta)

    def mean(level):
        weight = sp.simplify(phi.diff(t).subs(t, level) / theta)
        return sp.simplify(sp.integrate(weight * tau, (theta, 2, 4)) / sp.integrate(weight, (theta, 2, 4)))

    mixed = 1 + log((1 + t) / (1 + 3 * t)) / log(2)
    true = 1 + 4 * mpmath.quad(sp.lambdify(t, mixed / mixed.diff(t), "mpmath"), [0, 1])
    return {"start": mean(0), "decimal": mean(0).evalf(3), "printed": mean(1), "true": sp.Float(true, 3)}


def affine_generator():
    phi = (theta / t + 1) * (1 - t)
    (turn,) = sp.solve(2 * phi.subs(t, half) - phi.subs(t, one / 4), theta)  # where C(1/2, 1/2) = 1/4
    tau = archimedean_tau(phi.subs(theta, turn))
    return {"turn": turn, "exact": sp.expand(sp.logcombine(tau)), "true": tau.evalf(3), "printed": sp.S.Zero}


def least_lifetime():
    H3 = t
    return {"printed": exp(-H3).subs(t, 1), "true": exp(-(t / 2 + t / 2 + H3)).subs(t, 1)}


def increasing_link():
    link = -log(exp(-sqrt(x)))
    return {"link": link, "true": link.diff(x).subs(x, 1), "printed": sp.S.Zero}


def index_zero():
    a, psi = half, sp.Lambda(x, exp(-x))
    alpha = -sp.limit(x * psi(x).diff(x, 2) / psi(x).diff(x), x, 0)
    both = 1 - ((1 + a) * psi(2 * x / (1 + a)) - 2 * a * psi(x / a)) / (1 - a)
    margin = 1 - (psi(x) - a * psi(x / a)) / (1 - a)
    return {
        "alpha": alpha,
        "both": both.series(x, 0, 3).removeO(),
        "margin": margin.series(x, 0, 3).removeO(),
        "printed": 2 * (1 - ((1 + a) / 2) ** alpha) / (1 - a**alpha),
        "true": 2 - sp.limit(both / margin, x, 0),
    }


def third_derivative():
    return {"true": ((1 - t) ** Rational(3, 2)).diff(t, 3).subs(t, Rational(3, 4)), "printed": sp.S.Zero}


def negative_box():
    mass = sum((-1) ** k * sp.binomial(3, k) * sp.Max(1 - k * half, 0) ** Rational(3, 2) for k in range(4))
    return {"exact": mass, "true": mass.evalf(2), "printed": sp.S.Zero}


CHANGING = (
    Erratum(
        "Two distortions can give one copula",
        "Section 3, Theorem 3.2, equation (21)",
        ("amo:thm3.2.onlyif.printed", "amo:def3.1.asym.printed"),
        r"$C^A \equiv C^B$ only if $G_B(z) = G_A(mz)$ and $B_i(z) = A_i(mz)/m$ for all $z \in [0, x_{G_B}]$.",
        r"""Give both copulas $G(x) = \max(1 - x, 0)^2$, so that $m = 1$ and $x_G = 1$. Let $A_i(z) = z/2$ and
        $B_i(z) = z/2 + \max(z - 2/3, 0)^2/2$. By (15), $C = G(\max(x, y) + D(\min(x, y)))$ with $x = G^{-1}(u)$ and
        $y = G^{-1}(v)$. The distortions differ only where $\min(x, y) > 2/3$. There the argument of $G$ exceeds
        $2/3 + 1/3 = @least$, and both copulas are 0. So they are equal, yet (21) asks for $B_i(1) = @printed$, and
        $B_i(1) = @true$.""",
        unused_distortion,
        r"""The theorem stands if $x_G = \infty$. Otherwise (21) is needed only for
        $z \le \hat B_i^{-1}(T^{-1}(x_{G_B}))$, with $T$ from (19). The remark after Definition 3.1, that
        $D_1 \ne D_2$ gives an asymmetric copula, needs the same care.""",
    ),
    Erratum(
        "Piecewise linear distortions are not Archimax",
        "Section 3, Example 3.3, the sentence after the formula for A",
        ("amo:ex3.3.piecewise",),
        r"Piecewise linear $D_i$ are said to give the Archimax form (18), with a piecewise affine $A$.",
        r"""Take $G(x) = e^{-x}$ and $D_i(x) = \max(x/4, 3x/4 - 1/2)$. At $u = v = e^{-x}$, (15) gives $e^{-x - D(x)}$
        and (18) gives $e^{-2xA(1/2)}$. At $x = 1$ the copula is $@first$, so $A(1/2) = @A$. At $x = 2$, (18) then
        gives $@printed$, but the copula is $@true$.""",
        piecewise_distortion,
        r"Drop the sentence. For a strict $G$, (18) holds with that $G$ only if both distortions are linear.",
    ),
    Erratum(
        "The distorted tau of Clayton's copula",
        "Section 4.2, Table 1, first row",
        ("amo:table1.clayton",),
        r"$\tau_{AMO} = 0.78539$ at $\theta = 2$. The paper's Clayton generator is $G(x) = (x + 1)^{-1/\theta}$.",
        r"""The table's distortions have $T(y) = y + y^2$. Put $x = T(y)$ in the formula of section 4.2:
        $\tau_{AMO} = \frac{1}{2} + \int_0^\infty \frac{y(1 + 2y)}{(1 + y + y^2)^3} dy = @exact \approx @true$,
        not $@printed$. The generator $(1 + 2x)^{-1/2}$ gives $@rescaled$, which has the printed digits.""",
        table_clayton,
        r"""Print 0.73640, or say that this row uses $(1 + \theta x)^{-1/\theta}$: under a distortion that is not
        linear, the scale matters. The order of the rows is the same either way.""",
    ),
    Erratum(
        "The tau of Gumbel's copula",
        "Section 4.2, Table 1, second row",
        ("amo:table1.gumbel",),
        r"$\tau_G = 0.375$ at $\theta = 1.8$.",
        r"$\tau_G = 1 - 1/\theta = @true \approx @decimal$. The value $@printed$ belongs to $\theta = 1.6$.",
        table_gumbel,
        r"""Print 0.444. The row's $\tau_{AMO} = 0.81636$ is right for $\theta = 1.8$, and with 0.444 the distortion
        reverses the order of all three rows.""",
    ),
    Erratum(
        "One distortion of Example 3.1 is not linear",
        "Section 3.1.1, Example 3.1, equation (9), and its Gumbel case",
        ("shock:ex3.1-Dik", "shock:eq9", "shock:ex3.1-copula", "shock:ex3.1-G"),
        r"""$D_{ik}(x) = \frac{\hat\lambda_i}{\mu_{ik}} x$. It enters (9), and in the Gumbel case the copula, $G$, and
        the integrals in $\mathcal{K}$ and $\tau$.""",
        r"""Take Gumbel generators with $\phi = 1$ and $\theta = 2$, every $\lambda$ equal to 1, and $K(t) = t$. At
        $u_j = 1$ and $u_k = e^{-8}$, (9) is $\exp(-\sqrt{D_{ik}(8)} - 4)$. The printed $D_{ik}(8) = @linear$ makes
        that $@printed$, but a copula has $C(1, u_k) = u_k = @true$. The definition above (6) gives
        $D_{ik}(8) = @defined$, which restores it.""",
        linear_distortion,
        r"""$D_{ik}(x) = \psi_\theta^{-1} \circ \psi_\phi(\lambda_i x/\mu_{ik})$. For Gumbel generators that is
        $(\lambda_i x/\mu_{ik})^{\theta/\phi}$, and with $\hat\lambda_i = \lambda_i^{\theta/\phi}$,
        $G(x) = (\mu_{ij}^{\phi/\theta} + \lambda_k) x/\mu_{ik}$. Equation (6) and Theorem 3.1 are right.""",
    ),
    Erratum(
        "Signs in the Kendall function and tau of Example 3.1",
        "Section 3.1.1, Example 3.1, the Gumbel case",
        ("shock:ex3.1-K", "shock:ex3.1-tau"),
        r"""$\mathcal{K}(t) = t - \frac{t}{\phi}(-\log t)^{1 - \phi} [\cdots]$ and
        $\tau = 1 + \frac{\lambda_k}{\mu_{ik}} \frac{1}{\phi} - \frac{4}{\theta} \int_0^1 \cdots dt$.""",
        r"""Take $\theta = \phi = 1$ and every $\lambda$ equal to 1, where the printed $D_{ik}$ is right. This is
        Marshall and Olkin's copula, with $\tau = @tau$. With $y = -\log t$, the bracket is
        $y/2 - (y/3 - y/2) = @bracket$. So $\mathcal{K}(1/e)$ comes out as $@printed$, although $\mathcal{K}(t) \ge t$
        always; it is $@true$. With the limits of $\mathcal{K}$ in its integral, $\tau$ comes out as
        $@printed_tau$.""",
        signs_inside,
        r"""The slope $\psi_\phi'$ in (7) is negative, so
        $\mathcal{K}(t) = t + \frac{t}{\phi} y^{1 - \phi} [\frac{\lambda_k}{\mu_{ik}} y^\phi - \frac{\phi}{\theta} J]$
        and $\tau = 1 - \frac{\lambda_k}{\mu_{ik} \phi} + \frac{4}{\theta} \int_0^1 t y^{1 - \phi} J dt$. Here $J$ is
        the integral of $(y^\phi - \frac{\lambda_k}{\lambda_i} z^{\phi/\theta})^{1 - \theta/\phi}$ over $z$, from
        $D_{ik}(y^\phi)$ to $D_{ik}(G^{-1}(y^\phi))$, with $D_{ik}$ and $G$ as corrected above.""",
    ),
    Erratum(
        "Signs in the tau of Example 3.2",
        "Section 3.1.2, Example 3.2, the Gumbel case",
        ("shock:ex3.2-tau",),
        r"""$\tau = 1 - \frac{4}{\theta} \int_0^1 t(-\log t)^{1 - \phi} [\cdots] dt -
        \frac{4}{\phi} \int_0^1 t(-\log t)^{1 - \phi} (\cdots) dt$.""",
        r"""Take $\theta = \phi = 1$ and every $\lambda$ equal to 1, so that $G(z) = 3z$, and let $y = -\log t$. Each
        inner integral, with the limits that it has in $\mathcal{K}$, is $y/3 - y/2 = @integral$. The last factor is
        $2y/3 - y = @shares$. Since $\int_0^1 ty dt = 1/4$, the formula gives $@printed$, which exceeds 1. This is
        Marshall and Olkin's copula, with $\tau = @true$.""",
        signs_outside,
        r"""Both minus signs are plus signs, as $\tau = 3 - 4 \int_0^1 \mathcal{K}(t) dt$ gives from the example's own
        $\mathcal{K}$.""",
    ),
    Erratum(
        "Corollary 1 (i) needs an entry that is not negative",
        "Section 3.2, Corollary 1 (i), page 6",
        ("tilted:cor1.i",),
        r"""For $a_{21} = 0$ and any $a_{12} < 1$, the first of four branches gives the survival function as 1 where
        $0 \ge x_2$ and $a_{12} x_2 \ge x_1$.""",
        r"""Take $a_{12} = -1$, which (CPD) allows, and $x_1 = x_2 = 0$. The corollary gives $@printed$. But
        $X = R(U_1 - U_2, U_2)$, so $P(X_1 > 0, X_2 > 0) = P(U_1 > U_2) = @true$ for every generator.""",
        negative_entry,
        r"""State it for $0 \le a_{12} < 1$. For $a_{12} < 0$, Theorem 1 (iii) with the indices exchanged gives the
        right formula.""",
    ),
    Erratum(
        "A mixture of generators can be infinite",
        "Section 2, Theorem 1",
        ("compound:thm1",),
        r"""$\varphi_M(t) = \int_\Theta \varphi_\theta(t) g_\eta(\theta) d\theta$ is a generator for every generator
        $\varphi_\theta$ and every density $g_\eta$.""",
        r"""Take Clayton's $\varphi_\theta(t) = (t^{-\theta} - 1)/\theta$ from Table 1, and $g(\theta) = e^{-\theta}$
        on $(0, \infty)$. At $t = e^{-2}$ the integrand is $(e^\theta - e^{-\theta})/\theta$. A finite integral would
        need it to come near $@printed$, but it rises from $@true$ to $@end$. So $\varphi_M$ is infinite on all of
        $(0, e^{-2}]$, and is not strictly decreasing.""",
        infinite_mixture,
        r"Assume that $\varphi_M(t) < \infty$ for every $t > 0$. Both of the paper's examples meet this.",
    ),
    Erratum(
        "A mixture of non-strict generators can be strict",
        "Section 2, Corollary 2, equation (13)",
        ("compound:cor2",),
        r"""If $\varphi_\theta(0) < \infty$, then
        $\varphi_M(0) = \varphi_\theta(0) \int g_\eta(\theta) d\theta = \varphi_\theta(0) < \infty$.""",
        r"""Take Clayton's generator from Table 1, with $\theta$ uniform on $(-1, 0)$. Each
        $\varphi_\theta(0) = -1/\theta$ is finite: it is $@printed$ at $\theta = -1/2$. But
        $\varphi_M(0) = \int_{-1}^0 (-1/\theta) d\theta = @true$.""",
        end_value,
        r"""$\varphi_M(0) = \int \varphi_\theta(0) g_\eta(\theta) d\theta$. The corollary stands if $\varphi_\theta(0)$
        does not depend on $\theta$, as in Example 1.""",
    ),
    Erratum(
        "The compound tau is not the stated mean of taus",
        "Section 3, Theorem 3, equation (16)",
        ("compound:thm3",),
        r"""$\tau_M = E_{g^\ast}[\tau_\theta]$, where
        $g^\ast = \varphi_\theta'(t) g_\eta(\theta) / \int \varphi_\theta'(t) g_\eta(\theta) d\theta$.""",
        r"""The right side depends on $t$. Take Example 1 with $a = 2$ and $b = 4$, where
        $\tau_\theta = 1/3 - 4/(3\theta)$. At $t = 0$, $g^\ast$ is uniform, and the mean is $@start \approx @decimal$.
        At $t = 1$, $g^\ast$ is proportional to $\theta^{-2}$, and the mean is $@printed$. Both (15) and (28) give
        $\tau_M \approx @true$.""",
        weighted_tau,
        r"""The mean belongs inside the integral over $t$:
        $\tau_M = 1 + 4 \int_0^1 E_{g^\ast}[\varphi_\theta(t)/\varphi_\theta'(t)] dt$, which is (15). It is the Kendall
        function that is a mean: $K_M(t) = E_{g^\ast}[K_\theta(t)]$ at each $t$.""",
    ),
    Erratum(
        "Example 2 gives its base family back",
        "Section 4, Example 2, equations (33) to (35), and the text on Figure 5",
        ("compound:ex2.new", "compound:fig5.compound"),
        r"""$\varphi_M(t) = \frac{(\alpha + \beta t)(1 - t)}{\beta t}$ is said to give a new copula, with several
        values of Blomqvist's $\beta_l$ at one $\tau$, some of them positive at a negative $\tau$.""",
        r"""$\varphi_M(t) = (\frac{\alpha/\beta}{t} + 1)(1 - t)$, which is (32) at $\theta = \alpha/\beta$. Both
        measures increase with $\theta$, and $\beta_l = 0$ at $\theta = @turn$. A positive $\beta_l$ at a negative
        $\tau$ would need $\tau < @printed$ there, but (14) gives $\tau = @exact \approx @true$.""",
        affine_generator,
        r"""The compound copula is (31) at $\theta = \alpha/\beta$, so each $\tau$ has one $\beta_l$. A generator that
        is affine in $\theta$ always mixes to its member at the mean of $\theta$.""",
    ),
)

SLIPS = (
    Erratum(
        "The minimum is of the shocks",
        "Section 2.1, Example 2.1, item 3",
        ("amo:ex2.1.3.min",),
        r"$H_3 = c(H_1 + H_2)$ is equivalent to $\bar F_{\min(M_1, M_2)}(t) = G(H_3(t)/c)$.",
        r"""Take $G(x) = e^{-x}$, $H_1(t) = H_2(t) = t/2$ and $H_3(t) = t$, so that $c = 1$. At $t = 1$ the formula
        gives $@printed$, and (3) gives $@true$.""",
        least_lifetime,
        r"Read $\min(X_1, X_2)$ for $\min(M_1, M_2)$.",
    ),
    Erratum(
        "The nesting condition is on a derivative",
        "Section 3, second paragraph",
        ("shock:nesting",),
        r"The compositions $\psi_{i+1,j}^{-1} \circ \psi_{i,k}$ are required to be completely monotone.",
        r"""Gumbel generators with the outer parameter 1 and the inner parameter 2 do nest, and their composition is
        $@link$. Its slope at 1 is $@true$, where that of a completely monotone function is at most $@printed$.""",
        increasing_link,
        "Their derivatives must be completely monotone.",
    ),
    Erratum(
        "The upper tail formula leaves out the index 0",
        "Section 3.4, Proposition 2 (1), page 7",
        ("tilted:prop2.1.upper.defined",),
        r"""If $\psi' \in RV_{-\alpha}$ at 0, then
        $\lambda_U = 2 \frac{1 - 2^{-\alpha}(1 + a)^\alpha}{1 - a^\alpha}$.""",
        r"""The formula gives no wrong value, but it gives none where $\psi'(0)$ is finite. Take $\psi(x) = e^{-x}$ and
        $a = 1/2$: then $\alpha = @alpha$, and the formula is $@printed$. In (A5) the numerator starts as $@both$ and
        the denominator as $@margin$, so $\lambda_U = @true$.""",
        index_zero,
        r"""Assume $\alpha > 0$, where the formula is right. At $\alpha = 0$ the tail depends on more than $\alpha$: it
        is $2a/(1 + a)$ if $\psi''(0)$ is finite and positive, as for Clayton's generator.""",
    ),
    Erratum(
        "A generator need not be completely monotone",
        "Section 1, below equation (2)",
        ("compound:kimberling",),
        r"Kimberling is cited for the statement that $\varphi_\theta$ is completely monotone.",
        r"""$\varphi(t) = (1 - t)^{3/2}$ is decreasing and convex with $\varphi(1) = 0$, so it is a generator. But
        $\varphi'''(3/4) = @true$, where complete monotonicity needs at most $@printed$.""",
        third_derivative,
        r"The condition is on $\varphi_\theta^{-1}$, and is needed only for a copula in every dimension.",
    ),
    Erratum(
        "The definition of d-monotone lacks a condition",
        "Section 1, below equation (2)",
        ("compound:dmonotone",),
        r"""$(-1)^k d^k \varphi_\theta^{-1}(t)/dt^k \ge 0$ for $k \in [1, d - 2]$ is given as necessary and sufficient
        for a copula in $d$ dimensions.""",
        r"""For $d = 3$, $\psi(t) = \varphi^{-1}(t) = \max(1 - t, 0)^{3/2}$ meets this. The box $[\psi(1/2), 1]^3$ gets
        the mass $1 - 3\psi(1/2) + 3\psi(1) - \psi(3/2) = @exact \approx @true$, which is below $@printed$.""",
        negative_box,
        r"Add that $(-1)^{d - 2}$ times the derivative of order $d - 2$ is non-increasing and convex.",
    ),
)

UNREADABLE = (
    Unreadable("Section 1", ("amo:intro.H",), r"$H_i = G^{-1}(F_i)$", r"$H_i = G^{-1}(\bar F_i)$, as in (2)"),
    Unreadable(
        "Example 2.1, item 3",
        ("amo:ex2.1.3.Fs",),
        r"$G(\frac{c}{c + 1} H_3(t))$ in $F^s$",
        r"$G(\frac{c + 1}{c} H_3(t))$, as the next line implies",
    ),
    Unreadable(
        "Section 3, above (19)",
        ("amo:mass.chain",),
        r"$K_1^{-1} \circ G(U) = K_2^{-1} \circ G(V)$",
        r"$G^{-1}$ for $G$, as in (7)",
    ),
    Unreadable(
        "Example 3.1",
        ("shock:ex3.1-exp",),
        r"the rate $\mu_{ij}^{1/\phi}$ of $\tau_j$",
        r"$\mu_{ij}^{1/\theta}$",
    ),
    Unreadable(
        "Theorem 3.2",
        ("shock:thm3.2-h",),
        r"$D_{ki}^{-1} \circ D_{ki}$ in $h$",
        r"$D_{kj}^{-1} \circ D_{ki}$, as below (10)",
    ),
    Unreadable(
        "Equation (11)",
        ("shock:thm3.2-K-sign",),
        r"$+ (D_{kj} + D_{ki})$",
        r"$- (D_{kj} + D_{ki})$, as in the proof",
    ),
    Unreadable(
        "Equation (11)",
        ("shock:thm3.2-K-lower",),
        r"$D_{jk}$ in the second lower limit",
        r"$D_{ik}$, as in the proof",
    ),
    Unreadable(
        "Equation (11)",
        ("shock:thm3.2-K-upper",),
        r"$\rho^{-1} \circ \bar F$ in the upper limits",
        r"$\rho^{-1} \circ \psi_\phi^{-1} \circ \bar F$",
    ),
    Unreadable(
        "Example 3.2",
        ("shock:ex3.2-G",),
        r"$z^\phi$ in the first term of $G(z)$",
        r"$z$, which makes the example's $\mathcal{K}$ right",
    ),
    Unreadable(
        "Section 1",
        ("compound:gumbel_tail",),
        "Gumbel's copula as stronger in the lower tail, in the words used of Clayton's",
        "the upper tail",
    ),
    Unreadable(
        "Table 1",
        ("compound:table1.gumbel",),
        r"the outer exponent $-1/\theta$ in Gumbel's copula",
        r"$1/\theta$",
    ),
    Unreadable(
        "Section 1",
        ("compound:kendall",),
        r"$K_C(t) = t \frac{\varphi(t)}{\varphi'(t^+)}$",
        r"$t - \frac{\varphi(t)}{\varphi'(t^+)}$",
    ),
    Unreadable("Equation (29)", ("compound:eq29",), "$t$ in the denominator", "$s$"),
    Unreadable(
        "Equation (34)",
        ("compound:eq34",),
        r"$\sqrt{(\alpha\beta - \beta - t)^2 - 4\beta t}$",
        r"$\sqrt{(\alpha + \beta t - \beta)^2 + 4\alpha\beta}$, as (35) begins",
    ),
)
