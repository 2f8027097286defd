"""The tables that every node mirrors in memory: lines, settings, registrations, ported numbers."""
