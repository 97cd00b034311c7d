"""Seeded damage to each format ends in a result or a `LoadError`, within caps on time and memory.

`python -m tests.loaders.test_mutations FOLDER FIRST_SEED COUNT` is the process that has the caps.
"""

import faulthandler
import json
import random
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from coterie_loaders import LoadError, load
from coterie_loaders.options import FORMATS
from tests.loaders import test_exports, test_round_trips, test_sides, test_weighing

SECONDS, BYTES = 20, 2**30  # for one file; and beyond what the process has once it is warm
TEXTS = {f"apoc {name}": text for name, text in test_exports.APOC.items()} | {
    "tgf": test_exports.TGF,
    "lgl": test_exports.LGL,
    "two-mode": test_sides.RATINGS,
    "multiline": "a 2\nb {'weight': 1}\nc {}\nb 0\nc 0\n",
    "node-link": '{"nodes": [{"id": 1, "a": [1]}, 2], "links": [{"source": 1, "target": 2}]}',
    "adjacency data": '{"directed": false, "nodes": [{"id": 1}], "adjacency": [[{"id": 1}]]}',
    "adjacency map": '{"a": {"b": {"weight": 2}}, "b": {}}',
    "frame": '{"source": {"0": 1, "1": 2}, "target": {"0": 2, "1": 3}}',
    "split frame": '{"columns": [0, 1], "index": ["a", "b"], "data": [[0, 1], [1, 0]]}',
}
SAMPLES = {name: [data] for name, data in test_round_trips.SAMPLES.items()}
SAMPLES |= {name: [text.encode()] for name, text in TEXTS.items()}
for layout, rows in (*test_weighing.LAYOUTS.items(), ("a node table", test_weighing.NODE_TABLES)):
    SAMPLES[layout] = [text.encode() for text, _ in rows]
PIECES = [*(bytes([byte]) for byte in b'\n",; \t[]{}<*#%:0-.'), b"9" * 30, b"null", b"[]", b"{}"]
PIECES += [b"1e999", b"true", b'""', b"\\u0000", b"\\ud800", b"99999", b""]


def mutated(data, draw):
    """Bytes, words or lines are dropped, doubled or replaced."""
    for _ in range(draw.randint(1, 3)):
        unit = draw.choice([rb"(?s).", rb'"[^"]*"|\w+|\W', rb".*\n|.+"])
        parts = re.findall(unit, data) or [b""]
        at = draw.randrange(len(parts))
        new = draw.choice([draw.choice(PIECES), draw.choice(parts), draw.randbytes(1)])
        parts[at : at + draw.choice([0, 1, 1, 1, 5, len(parts)])] = [new]
        data = b"".join(parts)
    return data


def cap_memory():
    if sys.platform == "linux":
        import resource

        import psutil

        cap = psutil.Process().memory_info().vms + BYTES
        resource.setrlimit(resource.RLIMIT_AS, (cap, cap))


def main(folder, first, count):
    path, outcomes = Path(folder) / "graph", Counter()
    for samples in SAMPLES.values():
        path.write_bytes(samples[0])
        load(None, path, dry_run=True, skip_bad_rows=True)
    cap_memory()
    for seed in range(int(first), int(first) + int(count)):
        for name, samples in SAMPLES.items():
            draw = random.Random(f"{name} {seed}")
            path.write_bytes(mutated(draw.choice(samples), draw))
            options = draw.choice(
                [{}] * 5 + [{"format": draw.choice(FORMATS)}] * 2 + [test_sides.SIDES]
            )
            faulthandler.dump_traceback_later(SECONDS, exit=True)
            try:
                json.dumps(load(None, path, dry_run=True, skip_bad_rows=True, **options).to_dict())
                outcomes["loaded"] += 1
            except LoadError as error:
                outcomes["out of memory" if "memory ran out" in str(error) else "refused"] += 1
            except Exception as error:
                outcomes[f"{error!r} from {path.read_bytes()[:300]} with {options}"] += 1
    print(json.dumps(outcomes))


@pytest.mark.parametrize(
    ("first", "count"), [(0, 20), pytest.param(20, 400, marks=pytest.mark.slow)]
)
def test_a_damaged_file_loads_or_raises_a_load_error(request, tmp_path, first, count):
    command = [
        sys.executable,
        "-m",
        "tests.loaders.test_mutations",
        tmp_path,
        f"{first}",
        f"{count}",
    ]
    outcomes = json.loads(subprocess.check_output(command, cwd=request.config.rootpath))
    assert set(outcomes) == {"loaded", "refused"}
    assert sum(outcomes.values()) == count * len(SAMPLES)


if __name__ == "__main__":
    main(*sys.argv[1:])
