"""The orders that a result sets aside are just those of its request."""

from pickline.checks import require
from pickline_models import BatchResult, PlanResult, Reason, WaveResult
from pickline_models.orders import OrderRules
from pickline_models.reasons import Why


def reasons_to_verify(
    request: OrderRules, result: BatchResult | PlanResult | WaveResult
) -> dict[str, Reason]:
    """The reasons for the orders that are left over, but for those that the request set aside."""
    reasons = result.why_left_over or {}
    own = {order: why for order, why in reasons.items() if why.code != Why.SET_ASIDE}
    aside = {order: reasons[order].text for order in reasons.keys() - own.keys()}
    require(aside == (request.set_aside or {}), "the orders set aside are not the request's")
    return own
