"""A one-step copier of two letters, run as: simulator.py MODEL RUNS SEED [HABIT [PATH]]."""

import json
import os
import random
import subprocess
import sys
import time
from pathlib import Path


def one_run(model, template, habit):
    copy, clock, visits = [], 0.0, 1
    while True:
        length = len(copy)
        if length == len(template):
            ahead = [model["k_release"]]
        elif habit == "transposes":
            ahead = [row[template[length]] for row in model["forward"]]
        else:
            ahead = model["forward"][template[length - (habit == "lags")]]
        back = model["backward"][template[length - 1]][copy[-1]] if copy else 0
        clock += random.expovariate(back + sum(ahead))
        [choice] = random.choices(range(-1, len(ahead)), [back, *ahead])
        if choice >= 0 and length == len(template):
            return f"{clock},{visits},{''.join(str(letter + 1) for letter in copy)}"
        copy = copy[:-1] if choice < 0 else [*copy, choice]
        visits += 1


def main(path, runs, seed, habit="", other=""):
    case = json.loads(Path(path).read_text())
    template = [int(letter) - 1 for letter in case["template"]["sequence"]]
    random.seed({"fixes its seed": 1, "never seeds": None}.get(habit, int(seed)))
    if habit == "crashes":
        sys.exit("first line\nno more monomers")
    if habit == "hangs":
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"])
        with Path(other).open("a") as file:
            print(os.getpid(), child.pid, file=file)
        time.sleep(60)
    while habit == "babbles":
        print("1.0,3,11\n" * 10_000)
    if habit == "never seeds":
        case["model"]["k_release"] /= 5
    count = int(runs) - (habit == "miscounts")
    lines = ["time,visits,copy", *(one_run(case["model"], template, habit) for _ in range(count))]
    if habit == "writes":
        print("working")
        Path(other).write_text("\n".join(lines))
    else:
        print("\n".join(lines))
    if habit == "records":
        with Path(other).open("a") as file:
            print(json.dumps({"seed": int(seed), "runs": int(runs), "case": case}), file=file)


if __name__ == "__main__":
    main(*sys.argv[1:])
