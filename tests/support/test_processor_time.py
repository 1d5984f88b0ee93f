import subprocess
import sys

import pytest

from nanorx.support.processes import started
from nanorx.support.processor_time import output_within, processor_time


def python(program):
    return started([sys.executable, "-S", "-c", program], stdout=subprocess.PIPE, text=True)


def test_a_program_that_waits_uses_none_of_its_time():
    with python("import time; time.sleep(0.6); print('done')") as process:
        assert output_within(process, 0.4)[0] == "done\n"


def test_a_program_that_computes_is_stopped_and_counted():
    before = processor_time()
    with python("while True: pass") as process, pytest.raises(subprocess.TimeoutExpired):
        output_within(process, 0.2)
    assert processor_time() - before > 0.2
