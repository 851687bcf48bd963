"""An auction for channels and levels, on links that fade and answer late."""

from ap_agent.policies.auction.policy import Auction

__all__ = ["Auction"]
