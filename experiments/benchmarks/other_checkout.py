"""Another checkout of jaxatt as an entry of a contest, in a process of its own.

The benchmarks import this module, and it starts itself as that process. The process reads
its cases as a line of JSON, and then solves them again for each further line. It waits
between its turns, so the two processes never compete for the core.
"""

import contextlib
import json
import os
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
from slew_contest import Entry, batch_entry

import jaxatt as ja


@contextlib.contextmanager
def checkout_entry(label, cases, checkout, cache=None):
    """The `Entry` of the jaxatt in the folder `checkout`, on the cases in one batch.

    With a `cache` folder, a later run loads the compiled program from there.
    """
    checkout = Path(checkout).resolve()
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    if cache:
        environment["JAX_COMPILATION_CACHE_DIR"] = str(cache)
    with subprocess.Popen(
        [sys.executable, __file__, checkout],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=environment,
        text=True,
    ) as process:

        def ask(message=None):
            print(json.dumps(message), file=process.stdin, flush=True)
            answer = process.stdout.readline()
            if not answer:
                raise RuntimeError(f"the process for {checkout} ended without an answer")
            return json.loads(answer)

        yield Entry(label, cases, ask, compilation=ask(cases))


def serve(checkout):
    """Answer the cases with the seconds of compiling, and each later line with values."""
    if not Path(ja.__file__).is_relative_to(checkout):
        raise SystemExit(f"{checkout} is not a checkout of jaxatt")
    jax.config.update("jax_enable_x64", True)
    entry = batch_entry("", json.loads(sys.stdin.readline()))
    print(json.dumps(entry.compilation), flush=True)
    for _ in sys.stdin:
        print(json.dumps(np.asarray(entry.run()).tolist()), flush=True)


if __name__ == "__main__":
    serve(sys.argv[1])
