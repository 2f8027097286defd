"""A call from its INVITE until it is answered. Start at steps.py."""
