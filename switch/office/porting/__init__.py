"""Number portability: porting orders, and the table of ported numbers."""
