"""What we measure against: Equation 4 in plain NumPy, and the Storm model checker."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import rmtarget as rm


def numpy_baseline(problem: rm.Problem, target: int, periods: int | None = None) -> float:
    """The least miss chance over the last `periods` periods, by sliced operations in place."""
    miss = np.ones((problem.capacity + 1, target + 1))
    miss[:, 0] = 0
    following, term = miss.copy(), np.empty_like(miss[1:])
    for probabilities in problem.probabilities[::-1][:periods]:
        np.multiply(miss[1:], 1 - probabilities.sum(), out=following[1:])
        for fare, p in zip(problem.fares.astype(int), probabilities, strict=True):
            term[:, :fare] = 0
            np.minimum(miss[1:, fare:], miss[:-1, :-fare], out=term[:, fare:])
            np.multiply(term, p, out=term)
            np.add(following[1:], term, out=following[1:])
        miss, following = following, miss
    return float(miss[-1, -1])


def prism_model(problem: rm.Problem) -> str:
    """The sale as an MDP: n periods and c seats left, and the request i in hand (-1 before it is drawn)."""
    lines = [
        "mdp",
        "module sale",
        f"n : [0..{problem.periods}] init {problem.periods};",
        f"c : [0..{problem.capacity}] init {problem.capacity};",
        f"i : [-1..{len(problem.fares)}] init -1;",
    ]
    for n, row in enumerate(problem.probabilities[::-1], start=1):
        draws = " + ".join(f"{p:.17f}:(i'={i})" for i, p in enumerate([1 - row.sum(), *row]))
        lines.append(f"[draw] n={n} & i=-1 -> {draws};")
    lines += [
        "[reject] i>=0 -> (n'=max(n-1,0)) & (i'=-1);",
        "[accept] i>0 & c>0 -> (n'=max(n-1,0)) & (c'=c-1) & (i'=-1);",
        "[stop] n=0 & i=-1 -> true;",
        "endmodule",
        'rewards "r"',
        *(f"[accept] i={i} : {fare:.0f};" for i, fare in enumerate(problem.fares, start=1)),
        "endrewards",
    ]
    return "\n".join(lines)


def storm(problem: rm.Problem, target: int) -> float:
    """The least miss chance by Storm, from building the model to checking it."""
    import stormpy

    with TemporaryDirectory() as folder:
        path = Path(folder, "sale.prism")
        path.write_text(prism_model(problem))
        program = stormpy.parse_prism_program(str(path))
    properties = stormpy.parse_properties(f'Pmax=? [F{{"r"}}>={target} n=0]', program)
    model = stormpy.build_model(program, properties)
    result = stormpy.model_checking(model, properties[0], only_initial_states=True)
    return 1 - result.get_value(model.initial_states[0])
