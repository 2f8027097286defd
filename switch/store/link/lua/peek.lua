-- role, key, limit. Whether the claim would be granted now; it changes nothing.
return fits('', ARGV[1], ARGV[2], tonumber(ARGV[3])) and 1 or 0
