"""A throwaway switch with phones, a PBX and a carrier around it."""
