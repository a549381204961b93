"""A handler runs in the daemon's loop, so slow work belongs in `await apart(work)`."""

from ..common.apart import apart

__all__ = ["apart"]
