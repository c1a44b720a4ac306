"""The health of each stream and subscription, and what the IED publishes."""

from collections.abc import Sequence

from fastapi import APIRouter

from ied.models.data.blocks import Address
from ied.realtime import core
from ied.server.panel.api.common import Running, Schema
from ied.services import goose

router = APIRouter()

_STREAM_TROUBLES = {
    core.MISMATCH: "differs from the SCL file in confRev, size or rate",
    core.MISSING: "not received, or frames are lost or late",
    core.UNSYNCHRONISED: "not synchronised with the other streams",
    core.BAD_QUALITY: "a channel has bad quality",
}


class Block(Schema):
    reference: str
    identity: str
    """svID or goID."""
    address: str
    conf_rev: int
    up: bool


class Received(Block):
    simulated: bool
    trouble: str
    received_conf_rev: int


class Stream(Received):
    rate_hz: int
    lost_samples: int
    rejected_frames: int


class Subscription(Received):
    state_number: int


class Mms(Schema):
    running: bool
    port: int
    clients: int
    restarts: int


class Links(Schema):
    streams: list[Stream]
    subscriptions: list[Subscription]
    published: list[Block]
    mms: Mms | None
    counters: dict[str, int]


def _stream_trouble(status: Sequence[float], near_miss: str | None) -> str:
    if status[core.MISSING] and near_miss:
        return near_miss
    return next((words for offset, words in _STREAM_TROUBLES.items() if status[offset]), "")


def _subscription_trouble(status: Sequence[float]) -> str:
    if status[goose.ST]:
        return ""
    return goose.rejection_text(status[goose.REJECTION] or goose.Rejection.NOT_HEARD)


@router.get("/links")
async def streams_and_subscriptions(live: Running) -> Links:
    relay = live.relay
    mms = live.mms()
    streams = [
        Stream(
            reference=stream.reference,
            identity=stream.sv_id,
            address=_address(stream.address),
            conf_rev=stream.conf_rev,
            up=bool(status[core.IN_USE]),
            simulated=bool(status[core.SIMULATED]),
            trouble=_stream_trouble(status, relay.supervision.near_misses.get(stream)),
            received_conf_rev=int(status[core.RECEIVED_REVISION]),
            rate_hz=stream.rate_hz(relay.nominal_hz),
            lost_samples=int(status[core.LOST]),
            rejected_frames=int(status[core.REJECTED]),
        )
        for stream, status in relay.streams.status.items()
    ]
    subscriptions = [
        Subscription(
            reference=block.reference,
            identity=block.go_id,
            address=_address(block.address),
            conf_rev=block.conf_rev,
            up=bool(status[goose.ST]),
            simulated=bool(status[goose.SIM_ST]),
            trouble=_subscription_trouble(status),
            received_conf_rev=int(status[goose.RX_CONF_REV]),
            state_number=int(status[goose.LAST_ST_NUM]),
        )
        for block, status in relay.subscriptions.status.items()
    ]
    published = [
        Block(
            reference=block.reference,
            identity=block.go_id,
            address=_address(block.address),
            conf_rev=block.conf_rev,
            up=relay.goose_enabled(block),
        )
        for device in relay.model.devices
        for block in device.goose
    ]
    return Links(
        streams=streams,
        subscriptions=subscriptions,
        published=published,
        mms=Mms(running=mms.running, port=mms.port, clients=mms.clients, restarts=mms.restarts) if mms else None,
        counters=dict(live.counters()),
    )


def _address(address: Address | None) -> str:
    if address is None:
        return ""
    vlan = f", VLAN {address.vlan}" if address.vlan else ""
    return f"{address.mac.hex('-').upper()}, APPID {address.appid:04X}{vlan}"
