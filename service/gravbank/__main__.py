"""`python -m gravbank`."""

from gravbank.cli import main

if __name__ == "__main__":
    main()
