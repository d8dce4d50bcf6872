from openbell.journal.trade_index import SPAN_BYTES, TradeIndex


def three_spans():
    """Trades 1 to 4 are in the batches at 10 to 40, and so on. Trade 2 is busted at 200."""
    index = TradeIndex(0)
    for trade_id in range(1, 13):
        index.note(trade_id * 10, SPAN_BYTES // 4, trade_id)
    index.busting.append(2)
    index.note(200, 100, 12)
    return index


def test_a_trade_is_looked_for_in_its_span_the_next_trades_and_their_busts():
    index = three_spans()
    assert index.spans(3) == [(10, 40), (200, 200)]
    assert index.spans(8) == [(50, 80), (90, 120)]
    assert index.spans(12) == [(90, 120)]
    assert index.spans(12, reach=2) == [(10, 40), (50, 80), (90, 120), (200, 200)]
    assert index.spans(0) == index.spans(13) == []


def test_what_has_been_cut_is_forgotten():
    index = three_spans()
    index.forget_before(60)
    assert (index.spans(3), index.spans(5)) == ([], [(50, 80)])
