"""The day of the quoting example in SR-C2-2019-007, as steps in time order."""

from itertools import chain

U = [f"U270115C0000{number}000" for number in range(1, 6)]
V = [f"V270115C0000{number}000" for number in range(1, 5)]
W = [f"W270115C0000{number}000" for number in range(1, 3)]
CLASSES = {"U": U, "V": V, "W": W}


def at(text):
    """Seconds after 09:30."""
    hour, minute, second = map(int, text.split(":"))
    return (hour - 9) * 3600 + (minute - 30) * 60 + second


# For each series: when it closes, when the firm sends quotes, and when it purges them. All open at 09:30.
# The filing gives only totals for V and W, which these times add up to.
_V_AND_W = {
    **dict.fromkeys(V[:3], (23_400, [0], 23_400)),
    V[3]: (14_315, [0], 10_783),
    W[0]: (23_400, [], None),
    W[1]: (23_113, [], None),
}
CLOCK_TIMES = _V_AND_W | {
    U[0]: (at("16:00:00"), [at("09:35:30"), at("09:50:31")], at("15:55:40")),
    U[1]: (at("16:00:00"), [at("10:05:30"), at("11:00:01")], at("15:05:40")),
    U[2]: (at("16:15:00"), [at("11:10:21")], at("15:15:05")),
    U[3]: (at("16:00:00"), [at("09:34:29"), at("10:30:21")], at("15:59:34")),
    U[4]: (at("16:00:00"), [], None),
}
PRINTED_TOTALS = _V_AND_W | {
    U[0]: (27_000, [0], 22_810),
    U[1]: (27_000, [0], 21_610),
    U[2]: (27_900, [0], 18_344),
    U[3]: (27_000, [0], 23_105),
    U[4]: (27_000, [], None),
}


def steps(day):
    """The second, then "quote", "purge" or "shut", then the series."""
    return sorted(
        chain.from_iterable(
            [(closes, "shut", symbol), *((second, "quote", symbol) for second in quotes)]
            + ([(purges, "purge", symbol)] if purges else [])
            for symbol, (closes, quotes, purges) in day.items()
        )
    )


def seconds_by_class(view):
    return {root: (share["quoted_seconds"], share["eligible_seconds"]) for root, share in view["classes"].items()}
