def test_a_fill_crosses_my_cancel(openbell_venue, openbell_client):  # fixtures that come with Openbell
    openbell_venue.script(when={"tags": {55: "AAPL"}}, then=["accept"], on_cancel=["fill", "refuse"])
    openbell_client.order("11=A1|55=AAPL|54=1|38=100|40=2|44=10.00")
    openbell_client.send("F", "11=A2|41=A1")
    openbell_client.expect("35=8|11=A1|39=2|14=100")  # filled
    openbell_client.expect("35=9|11=A2|102=0")  # too late to cancel
