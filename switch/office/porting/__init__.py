"""Number portability and number changes: porting orders, and the table of ported numbers."""
