"""The store that rdflib makes for `Dataset(store="quadchase")`."""

from typing import Any

from rdflib.store import VALID_STORE

from quadchase.errors import StoreError
from quadchase.store.session import Deadline
from quadchase.system.rdflib_store import QuadchaseStore
from quadchase.system.settings import SystemSettings
from quadchase.system.transactions import Transactions


def _opened(path: Any) -> Transactions:
    settings = SystemSettings(path)
    transactions = Transactions(settings.path, settings)
    try:
        transactions.apply_defaults(Deadline())
    except BaseException:
        transactions.close()
        raise
    return transactions


class Plugin(QuadchaseStore):
    """It lives in memory until `open` names a file, and has the default settings or those that the file remembers."""

    def __init__(self, configuration: Any = None, identifier: Any = None) -> None:
        super().__init__(_opened(configuration), Deadline)

    def open(self, configuration: Any, create: bool = False) -> int:
        """A file that is missing is made, whatever `create` says."""
        database = self._transactions.database
        if database.usable and (database.path or self.__len__()):
            raise StoreError("this rdflib store is in use already", hint="open the file before adding anything")
        self._transactions, earlier = _opened(configuration), self._transactions
        earlier.close()
        return VALID_STORE

    def close(self, commit_pending_transaction: bool = False) -> None:
        self._transactions.close()
