-- origin, table, key, text
put_row(unpack(ARGV))
