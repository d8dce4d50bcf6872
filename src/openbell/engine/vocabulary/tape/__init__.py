"""The events that everyone may see, in a file for each subject. They carry displayed sizes and prices only."""

from openbell.engine.vocabulary.tape.base import *  # noqa: F403
from openbell.engine.vocabulary.tape.books import *  # noqa: F403
from openbell.engine.vocabulary.tape.options import *  # noqa: F403
from openbell.engine.vocabulary.tape.replay import *  # noqa: F403
from openbell.engine.vocabulary.tape.stocks import *  # noqa: F403
