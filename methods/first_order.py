"""One NLP that holds the constraints' linearisation in s (Hale and Zhang's 1-rNLP, Eq. 6).

    min f(y, u, ŝ)   s.t.   F(y, u, ŝ) = 0,   G_i + σ(g_i) ≤ 0

Here g_i = (G_y·y_s + G_s)_i, and σ(g) is the largest g·(s − ŝ) over the set: τ‖gD‖_q for a norm
ball. The design is robust to first order only, and may break a constraint by a term in τ².

- `norm=exact` states the 1- and ∞-norms with added variables; `smooth` rounds them as in Eq. 10.
- `form=direct` solves F_y·y_s + F_s = 0, in n_y·n_s variables; `adjoint` solves
  F_yᵀ·λ_i + G_{i,y}ᵀ = 0, in n_y·m. `reduced` has neither, and solves a few NLPs of the nominal
  one's size. All give one optimum. `auto` takes the smaller of the first two, or `reduced` where
  both are large.

In a large model only the rows that can bind get their σ. The rest are checked at the optimum.
"""

from dataclasses import dataclass
from typing import Literal

from robustnlp import Design, InputError, Method
from robustnlp.toolkit import ScreenedFirstOrder, Solvers, System, starting_point


@dataclass(frozen=True)
class FirstOrder(Method):
    name = "first-order"

    norm: Literal["exact", "smooth"] = "exact"
    form: Literal["auto", "direct", "adjoint", "reduced"] = "auto"

    def __post_init__(self) -> None:
        if self.form == "reduced" and self.norm == "smooth":
            raise InputError(
                "form=reduced takes the exact norms; choose another form to smooth them."
            )

    def solve(self, system: System, solvers: Solvers) -> Design:
        start = starting_point(system, solvers)
        program = ScreenedFirstOrder(system, start, self.form, smooth=self.norm == "smooth")
        solution = program.optimum(solvers)
        return Design(solution["u"], states=solution["y"], details={"form": program.form})
