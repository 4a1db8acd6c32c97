"""Plant realistic faults in a copy of the book. Each must turn its chapter's check red."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from gblib._names import suggest

ROOT = Path(__file__).parents[1]


class Fault(NamedTuple):
    chapter: str
    what: str
    file: str
    old: str
    new: str


FAULTS = [
    Fault(
        "semi_physical",
        "a flipped sign in the derivative of an implicit step",
        "gblib/dynamics/_linear.py",
        "d_vector - multiply(d_matrix, x, bandwidth)",
        "d_vector + multiply(d_matrix, x, bandwidth)",
    ),
    Fault(
        "semi_physical",
        "the old state in place of the new one in implicit Euler",
        "gblib/dynamics/_schemes.py",
        "move(x, dt, f(new, u, theta))",
        "move(x, dt, f(x, u, theta))",
    ),
    Fault(
        "roller_kiln",
        "a flipped sign in the Kalman filter",
        "gblib/latent/_filter.py",
        "coupling[:, :, -1] += left",
        "coupling[:, :, -1] -= left",
    ),
    Fault(
        "roller_kiln",
        "the trend reward as a penalty",
        "gblib/swarm.py",
        "fitness = fitness - ((way",
        "fitness = fitness + ((way",
    ),
    Fault(
        "zinc_kiln",
        "a threshold that forgets the absolute value",
        "gblib/sparse/_stlsq.py",
        "large = np.abs(weights) >= threshold",
        "large = weights >= threshold",
    ),
    Fault(
        "zinc_kiln",
        "a flipped sign in the controller's bias correction",
        "gblib/control/_horizon.py",
        "-1) + self.plant.bias",
        "-1) - self.plant.bias",
    ),
    Fault(
        "cobalt_oxalate",
        "a dropped term in the intercept of PLS",
        "gblib/pls/_estimator.py",
        "factors.level - coef @ factors.mean",
        "factors.level",
    ),
    Fault(
        "cobalt_oxalate",
        "a flipped sign in Broyden's update",
        "gblib/batch/_linear.py",
        '(dy - memo["gradient"] @ du)',
        '(dy + memo["gradient"] @ du)',
    ),
    Fault(
        "model_inversion",
        "a dropped transpose in the ridge route",
        "gblib/inversion/_selection.py",
        'solve_triangular(U, y, trans="T")',
        "solve_triangular(U, y)",
    ),
    Fault(
        "model_inversion",
        "a dropped term in the extended BIC",
        "gblib/inversion/_selection.py",
        "bic + 2 * math.log(max(candidates, 1))",
        "bic",
    ),
    # These leave every claim as it was, and change only what a page shows.
    Fault(
        "model_inversion",
        "negative standard errors in a table",
        "gblib/inversion/_result.py",
        '"std_error": np.sqrt(',
        '"std_error": -np.sqrt(',
    ),
    Fault(
        "model_inversion",
        "a dropped root in the worth of a term, which a sentence gives",
        "gblib/inversion/_validation.py",
        "fall = 1 - np.sqrt(np.maximum(",
        "fall = 1 - np.abs(np.maximum(",
    ),
    Fault(
        "primer",
        "the mean in place of the median in a table",
        "chapters/primer/01_three_boxes.py",
        "sort=False).median()",
        "sort=False).mean()",
    ),
    Fault(
        "primer",
        "a percentage in place of a ratio in a sentence",
        "chapters/primer/01_three_boxes.py",
        "ratio=median",
        "ratio=100 * median",
    ),
]


def problems(folder: Path, chapter: str) -> list[str]:
    """Reproduce a chapter with the library in ``folder``, and return what turned it red."""
    command = [sys.executable, "-m", "gblib", "reproduce", chapter]
    env = os.environ | {"PYTHONPATH": str(folder)} if folder != ROOT else None
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    report = folder / "_build/report.json"
    found = json.loads(report.read_bytes())["problems"] if report.exists() else []
    if done.returncode != bool(found):
        sys.exit(f"The check itself did not run:\n{done.stderr}")
    return found


def plant(fault: Fault) -> list[str]:
    with tempfile.TemporaryDirectory() as name:
        for part in ("gblib", "chapters", "data"):
            shutil.copytree(ROOT / part, Path(name, part))
        text = (ROOT / fault.file).read_text(encoding="utf-8")
        if text.count(fault.old) != 1:
            sys.exit(f"{fault.file} no longer holds {fault.old!r} once. Update this fault.")
        Path(name, fault.file).write_text(text.replace(fault.old, fault.new), encoding="utf-8")
        return problems(Path(name), fault.chapter)


def main(wanted: list[str]) -> int:
    chapters = list(dict.fromkeys(fault.chapter for fault in FAULTS))
    for name in set(wanted) - set(chapters):
        print(f"There are no faults for {name!r}. {suggest(name, chapters)}", file=sys.stderr)
        return 2
    missed = 0
    for chapter in wanted or chapters:
        if already := problems(ROOT, chapter):
            sys.exit(f"{chapter} is red with no fault planted: {already[0]}")
        for fault in (fault for fault in FAULTS if fault.chapter == chapter):
            found = plant(fault)
            missed += not found
            result = f"caught ({len(found)}): {found[0][:150]}" if found else "MISSED"
            print(f"{chapter}, {fault.what}: {result}", flush=True)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
