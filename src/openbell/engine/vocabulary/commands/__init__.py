"""Everything that can be asked of the engine, in a file for each subject.

Commands are journaled as rows of their fields (see `saved.rows`), so a new field goes last and has a default.
The ones on the hot path are written out by hand, because a dataclass is built by interpreted code.
Each has one row in the file of the same name in `dispatch`, which gives its stored number and what it does.
"""

from openbell.engine.vocabulary.commands.additions import *  # noqa: F403
from openbell.engine.vocabulary.commands.base import *  # noqa: F403
from openbell.engine.vocabulary.commands.equities import *  # noqa: F403
from openbell.engine.vocabulary.commands.national import *  # noqa: F403
from openbell.engine.vocabulary.commands.options import *  # noqa: F403
from openbell.engine.vocabulary.commands.orders import *  # noqa: F403
from openbell.engine.vocabulary.commands.replay import *  # noqa: F403
from openbell.engine.vocabulary.commands.scripts import *  # noqa: F403
from openbell.engine.vocabulary.commands.stock_auctions import *  # noqa: F403
from openbell.engine.vocabulary.commands.venue import *  # noqa: F403
