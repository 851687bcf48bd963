"""The compose file of one machine: a gateway or none, and APs that each have a network alone."""

import os
import zlib
from collections.abc import Mapping, Sequence

from noma_common.transport import DEFAULT_PORT, Address
from noma_testbed import live
from noma_testbed.deploy import ap_options
from noma_testbed.deploy.hosts import as_ip
from noma_testbed.deploy.names import GATEWAY
from noma_testbed.deploy.rendering import render

INNER_BIND = Address("0.0.0.0", DEFAULT_PORT)
INNER_GATEWAY = Address(GATEWAY, DEFAULT_PORT)
"""Where an AP finds a gateway of the same compose project."""

_PAGE = "page"
# Docker's address pools hold about 30 networks for all projects together.
_MOST_POOLED = 8
_SUBNET_ADDRESSES = 8


def compose_file(
    gateway: Sequence[str] | None,
    aps: Mapping[str, Sequence[str]],
    *,
    project: str,
    bundle_for: Address | None = None,
) -> str:
    """`gateway` and `aps` hold the arguments of `noma`, the latter by slug.

    A bundle is one machine of several: its APs bring their own folders, and the gateway is at
    `bundle_for`. Otherwise the gateway's container hands each AP its seed.
    """
    ipv6: bool | None = False
    if bundle_for and not gateway:
        # None for a name, which only the APs' own machine can be trusted to resolve.
        ipv6 = bundle_for.is_ipv6 if as_ip(bundle_for.host) else None
    return render(
        "compose.yaml",
        gateway=gateway,
        aps=aps,
        subnets=_subnets(list(aps), project, bool(ipv6)),
        ipv6=ipv6,
        bundle_port=bundle_for and bundle_for.port,
        page={
            "port": live.DEFAULT_PORT,
            "variable": live.PUBLISHED_PORT_VARIABLE,
            "network": _PAGE,
        },
        port=DEFAULT_PORT,
        ap_options=ap_options,
    )


def _subnets(slugs: Sequence[str], project: str, ipv6: bool) -> dict[str, list[str]]:
    """Each network's subnets, where Docker cannot be left to choose them.

    They follow from the project's name, so that those of two projects seldom meet.
    """
    mark = zlib.crc32(os.fsencode(project))
    subnets: dict[str, list[str]] = {name: [] for name in [*slugs, _PAGE]}
    for index, own in enumerate(subnets.values()):
        if len(slugs) > _MOST_POOLED:
            third, fourth = divmod(index * _SUBNET_ADDRESSES, 256)
            own.append(f"${{NOMA_SUBNET:-10.{128 + mark % 112}}}.{third}.{fourth}/29")
        if ipv6:  # Unique local addresses. Before version 27, Docker has no pool of them.
            own.append(f"fd6e:{mark >> 16:x}:{mark & 0xFFFF:x}:{index:x}::/64")
    return subnets
