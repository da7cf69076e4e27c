"""Damages our own valid files, and checks that each reader gives a result or an InputError.

Run it as `python -m tests.fuzzing --cases 2000 --seed 1`. It caps time and memory, so it wants a
process of its own. Each input that breaks the rule is printed, and saved with `--keep FOLDER`.
"""

import argparse
import random
import resource
import signal
import sys
import tempfile
import traceback
import warnings
from pathlib import Path

import numpy as np

import copolymer
import gillespie
import validation
from copolymer import InputError, Template
from copolymer.io.table_file import number_table
from copolymer.rates.network import build_network
from tests.copolymer.io import test_files, test_sequences
from tests.validation.readers import test_forms
from validation.readers.predictions import read_predictions
from validation.readers.samples import read_samples
from validation.workflows.suite import read_suite

MAX_SECONDS, MAX_BYTES = 5, 3 * 2**30
HERE = Path(__file__).parent
JUNK = [
    *"\n\r\t ,;|\"'#%=>@+-.:/\\[]{}()\0`",
    *("nan", "NA", "null", "true", "1e999", "1e-999", "-1", "0", "1/0", "*^", "9" * 30, "9" * 5000),
    *(
        '""',
        "{}",
        "[]",
        "[[",
        "->",
        "<|",
        "\\ud800",
        "\\u0000",
        "²",
        "٣",
        "ß",
        "İ",
        "\u2028",
        "\ufeff",
    ),
    *("time", "copy", "status", "site", "length", "value", "columns", "data", "run", "weight"),
    *("[" * 3000, " " * 3000, "," * 3000, "(" * 3000, "\n" * 300, "-" * 3000, "(*" * 1000),
]
RUNS = "run,time,visits,errors,copy,status\n0,1.5,9,1,1222,ok\n1,2.25e1,7,0,1221,ok\n"
THEORIES = [
    "quantity;site;value\ntime;;10,5\nerror;2;0,25\n",
    "length,error,time,time_sd\n0,,1,1\n1,0.5,2,1\n",
    "template_letter,copy_letter,rate\n1,2,0.1\n2,1,0.2\n",
    "time = 1.5\nerror = 0.25\n",
    '{"time": 1.5, "length": 4, "site_error": [0, 0.1, 0.2, 0.3], "site_time": {"1": 2.5},'
    ' "spectrum": [{"template_letter": "1", "copy_letter": "2", "rate": 0.1}]}',
    '<|"error" -> 1/4, "spectrum" -> {{0.9, 0.1}, {0.2, 0.8}}|>',
]
SITES = ["site,k_pol[0][1],dg_backbone\n1,0.5,\n3,1e-8,2\n", '{"site": [1, 3], "k_pol": [1, null]}']
LOG = """\
run,time,step,direction,site,monomer
0,0.5,add,forward,1,1
1,0.25,add,forward,1,2
0,0.75,add,forward,2,2
0,1.5,add,forward,3,2
0,2.5e0,add,forward,4,1
0,3,release,forward,4,
"""
SUITE = """\
alpha = 0.01
[[case]]
runs = 5
template = {sequence = "1"}
model = {mechanism = "one-step", forward = 1}
"""
COURSES = [
    "run,time,length\na,0,0\na,0.5,2\na,1,4\nb,0,0\nb,0.5,1\nb,1,1\nb,1.5,3\n",
    "run,time,length\n1,0.13,0\n1,0.61,2\n1,1.4,4\n2,0.27,1\n2,0.95,1\n",
    "time,a,b\n0,0,0\n0.33,1,2\n0.67,3,4\n1,2,\n",
    "time,mean_length,runs\n0.5,1.25,40\n1,2.5,40\n",
]
NETWORK = build_network(copolymer.one_step([[2, 1], [1, 2]]), "1221")


def runs(path, columns=None):
    observed = read_samples(path, NETWORK, columns)
    assert observed.runs or observed.shortfall
    for column in observed.columns.values():
        assert len(column) == observed.runs and (column >= 0).all() and np.isfinite(column).all()


def unnamed_runs(path):
    runs(path, "time")


def events(path):
    assert validation.validate(NETWORK.model, NETWORK.template, event_log=path).log.events


def course(path):
    options = {"time_course": path, "suspects": False}
    assert validation.validate(NETWORK.model, NETWORK.template, **options).runs


def stopped_runs(path):
    options = {"samples": path, "time_limit": 2.5, "suspects": False}
    assert validation.validate(NETWORK.model, NETWORK.template, **options).verdict


def theory(path):
    assert read_predictions(path, NETWORK)


def sites(path):
    raw, columns = number_table(path)
    assert {len(column) for column in columns.values()} == {len(raw.cells)}
    copolymer.stc([[2, 0], [0, 2]], 1, sites=path)


def template(path):
    assert len(Template.read(path, 1))


def model(path):
    build_network(*copolymer.load(path))


def suite(path):
    assert read_suite(path).cases


def valid_files():
    """Each reader, with the files that it starts from."""
    binary = [write() for form, write in test_forms.BINARY.items() if form != "mat"]
    packed = [pack(RUNS.encode()) for pack in test_forms.PACKERS.values()]
    unnamed = [*test_forms.ONE_COLUMN.values(), *test_forms.BADLY_NAMED.values()]
    starters = (HERE.parent / "validation/cli/starters").glob("*.toml")
    models = [
        *(path.read_text("utf-8") for path in sorted((HERE / "reference").glob("*.toml"))),
        *(
            with_template(path.read_text("utf-8"))
            for path in sorted(starters)
            if path.stem != "template"
        ),
    ]
    files = {
        runs: [*[RUNS] * 10, *test_forms.TEXTS.values(), *binary, *packed],
        unnamed_runs: [form for form in unnamed if isinstance(form, str | bytes)],
        events: [LOG, LOG.replace(",", "\t"), test_forms.PACKERS["gzip"](LOG.encode())],
        course: COURSES,
        stopped_runs: [RUNS],
        theory: THEORIES,
        sites: SITES,
        template: [
            *test_files.FORMS.values(),
            *(test_sequences.TWO_BIT, test_sequences.SNAPGENE),
            *map(test_sequences.by_biopython, test_sequences.FORMS),
        ],
        model: models,
        suite: [SUITE],
        gillespie.load: [path.read_bytes() for path in sorted((HERE / "stored").glob("*.parquet"))],
    }
    return {r: [f.encode() if isinstance(f, str) else f for f in fs] for r, fs in files.items()}


def with_template(text):
    return text if "[template]" in text else f"{text}\n[template]\nlength = 4\n"


def damaged(content, draw):
    """The content with a few stretches replaced, repeated, moved or cut off."""
    for _ in range(draw.choice((1, 1, 2, 3, 6))):
        start, other = (draw.randrange(len(content) + 1) for _ in range(2))
        end = start + draw.choice((0, 0, 1, 1, 2, 5, 20))
        junk = draw.choice(JUNK).encode()
        new = draw.choice(
            (junk, junk, junk, b"", draw.randbytes(end - start), content[other:][:30])
        )
        content = content[:start] + new + (content[end:] if draw.random() > 0.03 else b"")
    return content


class TooSlow(BaseException):
    """No reader can take this for a damaged file."""


def too_slow(*_):
    raise TooSlow


def fault_of(read, path):
    """None for a result, "" for a refusal, and otherwise what went wrong."""
    signal.setitimer(signal.ITIMER_PROF, MAX_SECONDS)
    try:
        read(path)
    except InputError as error:
        is_brief = "\n" not in str(error) and len(str(error)) < 2000
        return "" if is_brief else f"a message that is not one short line: {str(error)[:300]!r}"
    except (Exception, TooSlow):
        return traceback.format_exc(-3)[-900:]
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=1000, help="for each reader")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path)
    options = parser.parse_args()
    files = valid_files()
    resource.setrlimit(resource.RLIMIT_DATA, (MAX_BYTES, MAX_BYTES))
    signal.signal(signal.SIGPROF, too_slow)
    warnings.simplefilter("ignore")
    warnings.simplefilter("error", RuntimeWarning)
    failures = 0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "file"
        for read, contents in files.items():
            draw, faults = random.Random(f"{options.seed} {read.__name__}"), []
            for case in range(options.cases):
                path.write_bytes(content := damaged(draw.choice(contents), draw))
                faults.append(fault := fault_of(read, path))
                if fault:
                    print(f"{read.__name__}, case {case}: {content[:200]!r}\n{fault}", flush=True)
                    if options.keep:
                        (options.keep / f"{read.__name__}-{case}").write_bytes(content)
            failures += sum(map(bool, faults))
            print(f"{read.__name__}: {faults.count(None)} read, {faults.count('')} refused")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
