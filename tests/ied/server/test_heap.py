import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

RECORD = """
import threading, psutil
from ied.server import heap

def write():
    for _ in range(2):
        b"x" * 20_000_000

heap.map_large_blocks()
before = psutil.Process().memory_info().rss
blocks = [b"x" * size for size in [70_000, 1000] * 300]
del blocks[::2]
writer = threading.Thread(target=write)
writer.start()
writer.join()
heap.trim()
print(psutil.Process().memory_info().rss - before)
"""


def test_the_memory_of_a_long_record_returns_to_the_system():
    """Either half of it would keep 20 MB."""
    assert int(subprocess.check_output([sys.executable, "-c", RECORD])) < 5e6
