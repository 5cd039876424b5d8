"""`python -m bnfta` is the `bnfta` command."""

from bnfta.cli import main

if __name__ == "__main__":
    main()
