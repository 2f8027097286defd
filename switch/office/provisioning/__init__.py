"""The operator's files of lines and ported numbers, checked whole and then stored."""
