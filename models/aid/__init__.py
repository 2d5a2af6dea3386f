"""The control conditions of an adaptive-automation experiment."""

from models.aid.allocator import AidChange, Allocator
from models.aid.plan import AID_KINDS, Aid, AidPlan, Partner, PartnerBlock, split_aid, split_rule
from models.aid.series import StateSeries

__all__ = [
    "AID_KINDS",
    "Aid",
    "AidChange",
    "AidPlan",
    "Allocator",
    "Partner",
    "PartnerBlock",
    "StateSeries",
    "split_aid",
    "split_rule",
]
