"""The parts of the manual that are generated from the code. `python -m tests.manual.generate` writes them."""
