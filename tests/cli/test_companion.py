"""The second process does its task, or leaves it to the first."""

import os

import pytest

PROGRAM = """
import os, sys
from eitinv._support.companion import meanwhile, start_companion
start_companion(sys.argv[1])
print(meanwhile(os.getpid)()  != os.getpid(), meanwhile(abs, -2)())
"""


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="there is no spare core")
@pytest.mark.parametrize(
    ("module", "said"), [("eitinv.results.pages", "True 2"), ("no", "False 2")]
)
def test_a_task_is_done_whether_or_not_the_companion_lives(launch, module, said):
    run = launch("-c", PROGRAM, module, program="python")
    assert (run.stdout.strip(), run.stderr) == (said, "")
