"""Has Spot read the HOA output, and compares it with Spot's own translation of random formulas."""

import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import spot

FORMULAS = 400
REGIONS = "abcd"
UNARY = [("not", "!"), ("always", "G"), ("eventually", "F")]
BINARY = [
    ("and", "&"),
    ("or", "|"),
    ("implies", "->"),
    ("iff", "<->"),
    ("until", "U"),
    ("release", "R"),
]
EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def random_formula(rng: random.Random, depth: int) -> tuple[str, str]:
    """One formula, in the words of a model and in Spot's symbols."""
    if depth == 0:
        region = rng.choice(REGIONS)
        return region, region
    left = random_formula(rng, depth - 1)
    if rng.random() < 0.4:
        word, symbol = rng.choice(UNARY)
        return f"{word} ({left[0]})", f"{symbol}({left[1]})"
    right = random_formula(rng, rng.randrange(depth))
    if rng.random() < 0.5:
        left, right = right, left
    word, symbol = rng.choice(BINARY)
    return f"({left[0]}) {word} ({right[0]})", f"({left[1]}) {symbol} ({right[1]})"


def model_text(requirement: str) -> str:
    states = "".join(f"state x{r} in [-1, 1]; d(x{r}) = -x{r}*dt;\n" for r in REGIONS)
    regions = "".join(f"region {r} = x{r} in [0, 1];\n" for r in REGIONS)
    spec = f"spec {{ from a; require {requirement}; horizon 1; }}\n"
    return f"subsystem Plant {{\n{states}}}\n{regions}{spec}"


def read_monitor(model: Path) -> Any:
    command = [os.environ["SHSC"], "emit", "dfa", "--format", "hoa", str(model)]
    hoa = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    monitor = spot.automaton(hoa)
    # Spot believes the header, so the properties are derived again.
    monitor.prop_universal(spot.trival_maybe())
    monitor.prop_complete(spot.trival_maybe())
    if not (spot.is_deterministic(monitor) and spot.is_complete(monitor)):
        raise ValueError(f"{model.name}: not deterministic and complete")
    return monitor


def as_infinite_words(monitor: Any, start: int) -> Any:
    """The non-empty finite words from a state, each followed by `!alive` for ever."""
    words = spot.make_twa_graph(monitor.get_dict())
    words.copy_ap_of(monitor)
    words.set_buchi()
    alive = spot.buddy.bdd_ithvar(words.register_ap("alive"))
    dead = spot.buddy.bdd_not(alive)
    size = monitor.num_states()
    words.new_states(size + 2)
    first, last = size, size + 1
    words.set_init_state(first)
    words.new_edge(last, last, dead, [0])
    for edge in monitor.edges():
        for source in [edge.src, first] if edge.src == start else [edge.src]:
            words.new_edge(source, edge.dst, edge.cond & alive)
    for state in range(size):
        if monitor.state_is_accepting(state):
            words.new_edge(state, last, dead)
    return words


def has_formula(monitor: Any, formula: str) -> bool:
    words = as_infinite_words(monitor, monitor.get_init_state_number())
    return bool(spot.are_equivalent(words, spot.translate(spot.from_ltlf(formula))))


def is_minimal(monitor: Any) -> bool:
    states = range(monitor.num_states())
    words = [as_infinite_words(monitor, state) for state in states]
    return not any(
        monitor.state_is_accepting(p) == monitor.state_is_accepting(q)
        and spot.are_equivalent(words[p], words[q])
        for p in states
        for q in range(p)
    )


def main() -> int:
    rng = random.Random(1)
    faults: list[str] = []
    largest = 0
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder) / "random.shs"
        for _ in range(FORMULAS):
            words, symbols = random_formula(rng, rng.randint(1, 5))
            model.write_text(model_text(words))
            monitor = read_monitor(model)
            largest = max(largest, monitor.num_states())
            if not has_formula(monitor, symbols):
                faults.append(f"another language: {words}")
            if has_formula(monitor, f"!({symbols})"):
                faults.append(f"the comparison accepts the negation: {words}")
            if not is_minimal(monitor):
                faults.append(f"not minimal: {words}")
    examples = sorted(EXAMPLES.glob("*.shs"))
    for example in examples:
        read_monitor(example)
    print(f"{FORMULAS} formulas, up to {largest} states: {len(faults)} faults")
    print(f"Spot read the monitors of {len(examples)} examples")
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults or not examples else 0


if __name__ == "__main__":
    sys.exit(main())
