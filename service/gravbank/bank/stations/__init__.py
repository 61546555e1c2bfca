"""Reference stations: finding, adding, revising and loading them."""

from gravbank.bank.stations.editing import add, edit
from gravbank.bank.stations.finding import find, search
from gravbank.bank.stations.views import NewStation, StationEdit, StationSearch, StationView

__all__ = [
    "NewStation",
    "StationEdit",
    "StationSearch",
    "StationView",
    "add",
    "edit",
    "find",
    "search",
]
