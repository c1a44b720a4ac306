"""Read a current from the relay T1, then print its trip signal at each change.

Usage: python mms_client.py 127.0.0.1 10102
"""

import sys

from ied import MmsClient, MmsError

CURRENT = "T1MEAS/HVMMXU1.A.phsA.cVal.mag.f"
TRIP = "T1PROT/PTRC1.Tr.general"
STATUS = "T1PROT/LLN0.urcbStatus"


def main(host: str, port: int) -> None:
    with MmsClient(f"{host}:{port}") as client, client.subscribe(STATUS, interrogate=True) as reports:
        current = client.read(CURRENT)
        print(f"{CURRENT} = {current.value:.1f} {current.unit}")
        known = None
        for report in reports:
            if (tripped := report.values.get(TRIP, known)) != known:
                print(f"{TRIP} = {tripped}", flush=True)
                known = tripped


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    try:
        main(sys.argv[1], int(sys.argv[2]))
    except KeyboardInterrupt:
        pass
    except MmsError as error:
        sys.exit(str(error))
