"""Timing and memory, and the lines of the report."""

import json
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path


def seconds(works, rounds):
    """The best time of each work after a warm-up, and its result. The works take turns, to share any drift."""
    results = {name: work() for name, work in works.items()}
    times = dict.fromkeys(works, float("inf"))
    for _ in range(rounds):
        for name, work in works.items():
            spent = 0.0
            while spent < 0.2:  # Quick works repeat, so that the one before does not leave them a cold cache.
                start = time.perf_counter()
                work()
                took = time.perf_counter() - start
                spent, times[name] = spent + took, min(times[name], took)
    return times, results


def peak_megabytes(work):
    """The most that Python and NumPy allocate during ``work``, and its result."""
    tracemalloc.start()
    result = work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6, result


def in_new_process(code):
    """The value that ``code`` leaves in ``result``, and the process's peak resident megabytes (Linux)."""
    ending = (
        "\nimport json\npeak = next(line for line in open('/proc/self/status') if line.startswith('VmHWM'))"
        "\nprint(json.dumps([result, int(peak.split()[1]) / 1e3]))"
    )
    run = subprocess.run(
        [sys.executable, "-c", code + ending], cwd=Path(__file__).parents[2], check=True, stdout=subprocess.PIPE
    )
    return json.loads(run.stdout.splitlines()[-1])


def line(work, ours, other="", theirs="", ratio=""):
    print(f"| {work} | {ours} | {other} | {theirs} | {ratio} |", flush=True)


def duration(value):
    return f"{value * 1e3:.3g} ms" if value < 0.9995 else f"{value:.3g} s"


def faster(work, times):
    """A line for each peer, with how many times as fast we are."""
    ours = times["ours"]
    for peer, theirs in times.items():
        if peer != "ours":
            line(work, duration(ours), peer, duration(theirs), f"{float(f'{theirs / ours:.3g}'):,g}× as fast")


def beside(work, ours, other, theirs, unit=duration):
    line(work, unit(ours), other, unit(theirs), f"{ours / theirs:.3g}× as much")


def megabytes(value):
    return f"{value:,.0f} MB"
