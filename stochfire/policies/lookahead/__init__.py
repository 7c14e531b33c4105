"""The policy that plans on worlds of its own sampling."""

from stochfire.policies.lookahead.policy import Lookahead

__all__ = ["Lookahead"]
