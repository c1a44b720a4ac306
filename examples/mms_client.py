"""Read a current from the relay T1, then print its trip signal at each change. It needs open61850.

Usage: python mms_client.py 127.0.0.1 10102
"""

import sys
import time
from contextlib import suppress

from open61850 import mms

CURRENT = "T1MEAS/HVMMXU1.A.phsA.cVal.mag.f"
TRIP = "T1PROT/PTRC1.Tr.general"


def main(host: str, port: int) -> None:
    with mms.MmsClient.connect(host, port) as client:
        print(f"{CURRENT} = {client.read(f'{CURRENT}[MX]').value:.1f} A")
        known = None
        while True:
            if (tripped := client.read(f"{TRIP}[ST]").value) != known:
                print(f"{TRIP} = {tripped}", flush=True)
                known = tripped
            time.sleep(0.02)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    with suppress(KeyboardInterrupt):
        main(sys.argv[1], int(sys.argv[2]))
