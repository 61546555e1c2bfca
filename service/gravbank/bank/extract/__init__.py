"""Taking points out of the bank. Every product is made from an `Extraction`."""

from gravbank.bank.extract.extraction import Extraction

__all__ = ["Extraction"]
