"""The fields of option orders and mass quotes."""


def order(cl_ord_id, symbol, side=1, quantity=1, price="5", capacity="47=C"):
    return f"11={cl_ord_id}|55={symbol}|54={side}|38={quantity}|40=2|44={price}|{capacity}"


def entry(entry_id, symbol, bid="5.00", ask="5.20", size=10):
    return f"299={entry_id}|55={symbol}|132={bid}|133={ask}|134={size}|135={size}"


def mass_quote(*entries, head=""):
    return f"117=Q|{head}296=1|302=S|311=XYZ|304={len(entries)}|295={len(entries)}|" + "|".join(entries)
