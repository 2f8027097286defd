"""The CDRs for the long term: a hash-chained database that the stream feeds, and its audit."""
