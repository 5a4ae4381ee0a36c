"""`python -m bnbsdp` is the `bnbsdp` command."""

from bnbsdp.cli import main

if __name__ == "__main__":
    main()
