"""`python -m capcli`."""

from capcli.cli.main import run

if __name__ == "__main__":
    run()
