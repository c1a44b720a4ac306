"""Print the state and the events of every IED that publishes to a broker (`ied run --mqtt`). It needs aiomqtt.

Usage: python mqtt_subscriber.py 127.0.0.1 1883
"""

import asyncio
import json
import sys
from contextlib import suppress

import aiomqtt


async def main(host: str, port: int) -> None:
    async with aiomqtt.Client(host, port) as client:
        await client.subscribe([("ied/+/events", 1), ("ied/+/status", 1)])
        async for message in client.messages:
            payload = json.loads(message.payload)
            if message.topic.matches("ied/+/status"):
                print(f"{message.topic}: {payload['state']}", flush=True)
            else:
                print(f"{payload['time']} {payload['ref']} = {payload['value']}", flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    with suppress(KeyboardInterrupt):
        asyncio.run(main(sys.argv[1], int(sys.argv[2])))
