"""Who decides whether an instrument trades: an operator, the schedule or the listing market."""

from openbell.engine.lifecycle.market import STATE_IN_PHASE, Market
from openbell.engine.vocabulary.terms import Phase, TradingState


def follow_operator(market: Market, state: TradingState, force: bool) -> None:
    """An operator's "open" ends the listing market's halt, but opens nothing that has been delisted."""
    if not market.delisted:
        overlaps = (
            state is not TradingState.OPEN and market.resumes_to is not None and market.context.rules.halts_overlap
        )
        market.resumes_to = state if overlaps else None
        market.set_state(TradingState.HALTED if overlaps and state is TradingState.QUEUING else state, force)
        market.note_move()


def follow_schedule(market: Market, phase: Phase) -> None:
    """An operator's halt lasts until the close, and the listing market's until it is lifted."""
    state = TradingState.CLOSED if market.delisted else STATE_IN_PHASE[phase]
    if state is not TradingState.CLOSED and (market.resumes_to or market.state) is TradingState.HALTED:
        return
    market.set_state(state if market.resumes_to is None or state is TradingState.CLOSED else TradingState.HALTED, False)
    if market.resumes_to is not None:
        market.resumes_to = state


def set_regulatory_halt(market: Market, active: bool) -> None:
    state, resumes_to = market.state, market.resumes_to
    counts = state is not TradingState.HALTED or market.context.rules.halts_overlap
    if active and resumes_to is None and counts and not market.delisted:
        market.resumes_to = state
        market.set_state(state if state is TradingState.CLOSED else TradingState.HALTED, False)
    elif not active and resumes_to is not None:
        market.resumes_to = None
        market.set_state(resumes_to, False)
    market.note_move()  # a closed stock's state does not show its halt, which its strategies obey all the same
