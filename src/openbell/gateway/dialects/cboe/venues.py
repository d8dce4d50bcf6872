"""Cboe's letters and names for the other exchanges, and ours."""

from openbell.config.tables import Config
from openbell.marketdata.config import tape_id
from openbell.marketdata.sip.participants import equity_names, option_names

# ExDestination(100), the participant ID on the SIP, and ContraBroker(375). IntelligentCross is on no SIP.
_STOCKS = (
    "A:A:AMEX B:B:BEX C:C:NSX F:F:TXSE G:G:TFXE H:H:PERL I:V:IEX J:J:EDGA K:K:EDGX L:L:LTSE M:M:CHX N:N:NYSE P:P:ARCA "
    "Q:T:INET T::ICRS U:U:MEMX X:X:PSX Y:Y:BYXX Z:Z:BATS"
)
_OPTIONS = (
    "A:N:ARCA D:D:EMLD E:I:ISE F:M:MIAX G:E:EDGX H:W:CTWO K:B:BOX M:U:MEMX N:Q:NOMX P:P:PERL S:T:NOBX U:A:AMEX "
    "W:C:CBOE X:X:PHLX Z:Z:BATS g:H:GMNI m:J:MERC"
)


class Venues:
    """A letter stands for the away venue with that participant ID, or else with its usual name or Cboe's."""

    def __init__(self, config: Config, for_options: bool) -> None:
        away = config.away
        if for_options:
            names = option_names({venue.opra_id: venue.name for venue in away if venue.opra_id}, "")
        else:
            names = equity_names({tape_id(venue.sip_id): venue.name for venue in away if venue.sip_id}, "")
        configured = {venue.name for venue in away}
        self.by_letter: dict[str, str] = {}
        self.brokers: dict[str, str] = {}
        for entry in (_OPTIONS if for_options else _STOCKS).split():
            letter, participant, broker = entry.split(":")
            name = names.get(participant, broker)
            self.by_letter[letter] = broker if name not in configured and broker in configured else name
            self.brokers[self.by_letter[letter]] = broker
